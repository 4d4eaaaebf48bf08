// MGET is the whole of a cache hit, and ioredis's ordinary way in and out costs about a twentieth of one.
import { isAscii } from "node:buffer";
import type { Redis } from "ioredis";
import { loadIoredis } from "./redis-client.js";

type Reply = (Buffer | null)[];

const decodeAlone = (value: Buffer): string => value.toString();

export async function multiGet(client: Redis, keys: readonly string[]): Promise<(string | null)[]> {
  const reply = await send(client, keys as string[]);
  const decode = decoderFor(reply);
  const texts = reply.map((value) => value && decode(value));
  // ioredis keeps each reply reachable until the next major collection. Emptied, it takes no rows along.
  reply.length = 0;
  return texts;
}

function send(client: Redis, keys: string[]): Promise<Reply> {
  const { Command, Redis } = loadIoredis();
  // An application's client may be of another version.
  if (!(client instanceof Redis) || client.options.keyPrefix) return client.mgetBuffer(keys);
  // The constructor would copy the keys with `flat`, which is slow.
  return client.sendCommand(Object.assign(new Command("mget"), { args: keys })) as Promise<Reply>;
}

/** A call to `toString` costs more than its bytes do, so values that came in one read of the socket share a call. */
function decoderFor(reply: Reply): (value: Buffer) => string {
  const first = reply.find((value) => value !== null);
  const last = reply.findLast((value) => value !== null);
  if (reply.length <= 2 || !first || first.buffer !== last?.buffer) return decodeAlone;
  const { buffer, byteOffset: start } = first;
  const span = Buffer.from(buffer, start, last.byteOffset + last.length - start);
  // Only then is each byte a character.
  if (!isAscii(span)) return decodeAlone;
  const text = span.toString("latin1");
  return (value) => {
    const from = value.byteOffset - start;
    return value.buffer === buffer ? text.slice(from, from + value.length) : decodeAlone(value);
  };
}
