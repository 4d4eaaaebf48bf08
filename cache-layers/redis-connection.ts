import { type Client, isCluster } from "./redis-client.js";

const RUN_ID = /run_id:(\w{8})/;

/** Stands for the id of a server that will not tell it. */
export const UNKNOWN_SERVER = "--------";

/** ioredis hangs the command on its errors, and the command that logs in holds the password. */
export function withoutCommand(error: unknown): Error {
  return new Error(`Redis: ${error instanceof Error ? error.message : String(error)}`);
}

/** A client, and the id of the server process that it is talking to. */
export class RedisConnection {
  readonly client: Client;
  /** Undefined until the current connection is ready for commands. */
  serverId: string | undefined;
  readonly #isOurs: boolean;
  #attempt: Promise<string> | undefined;
  #lastError: unknown = "the connection was closed";
  #connections = 0;

  constructor(client: Client, isOurs: boolean) {
    this.client = client;
    this.#isOurs = isOurs;
    client.on("close", this.#onClose);
    if (isOurs) client.on("error", (error) => (this.#lastError = error));
  }

  /** Waits for the attempt to connect that is under way, or for the next. */
  ready(): Promise<string> {
    this.#attempt ??= this.#identify().finally(() => (this.#attempt = undefined));
    return this.#attempt;
  }

  close(): void {
    this.client.off("close", this.#onClose);
    if (this.#isOurs) this.client.disconnect();
  }

  readonly #onClose = (): void => {
    this.serverId = undefined;
    this.#connections++;
  };

  async #identify(): Promise<string> {
    const { client } = this;
    if (client.status !== "ready") await this.#connected();
    const connection = this.#connections;
    // A cluster's scripts ask each node themselves.
    const info = isCluster(client) ? "" : await client.info("server").catch(ifRefused);
    if (connection !== this.#connections) throw withoutCommand(this.#lastError);
    this.serverId = RUN_ID.exec(info)?.[1] ?? UNKNOWN_SERVER;
    return this.serverId;
  }

  #connected(): Promise<void> {
    const { client } = this;
    return new Promise((resolve, reject) => {
      if (client.status === "end") throw withoutCommand("the client has been closed");
      const settle = (): void => {
        client.off("ready", settle).off("close", settle).off("end", settle);
        if (client.status === "ready") resolve();
        else reject(withoutCommand(this.#lastError));
      };
      client.on("ready", settle).on("close", settle).on("end", settle);
      if (client.status === "wait") client.connect().catch(settle);
    });
  }
}

/** Some hosts deny INFO. */
function ifRefused(error: Error): string {
  if (/NOPERM|unknown command/i.test(error.message)) return "";
  throw withoutCommand(error);
}
