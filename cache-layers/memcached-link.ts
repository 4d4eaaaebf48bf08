import { connect, type Socket } from "node:net";
import type Client from "memcached";

/** How long a connection may owe an answer without giving any, and in how many checks that time is counted. */
const SILENCE_MS = 2000;
const SILENCE_CHECKS = 8;

type Done<Answer> = (error: unknown, answer: Answer) => void;

/** What the client has and its declarations leave out. */
interface Internals {
  connect(server: string, done: Done<Socket>): void;
  connectionIssue(problem: unknown): void;
  command(compile: () => object): void;
  buffer(socket: Socket, data: string): void;
}

function openSocket(address: string): Socket {
  const [, host = "", port] = /^\[?(.*?)\]?:(\d+)$/.exec(address) ?? [];
  const socket = port ? connect({ host, port: Number(port), noDelay: true }) : connect(address);
  // The client keeps its parser's state on the socket.
  return Object.assign(socket.setEncoding("utf8"), { metaData: [], responseBuffer: "", bufferArray: [] });
}

/**
 * The client on one socket, given up whole at its first fault. The client's own pool is not used: it retries for
 * minutes, keeps timers that outlive it, and never calls back on a socket that has closed or gone silent.
 */
export class MemcachedLink {
  readonly client: Client & Internals;
  readonly ready: Promise<unknown>;
  isBroken = false;
  readonly #socket: Socket;
  readonly #waiting = new Set<(error: unknown) => void>();
  readonly #watchdog: NodeJS.Timeout;
  #silentChecks = 0;

  constructor(address: string, options: object) {
    const Memcached = require("memcached") as typeof Client;
    this.client = new Memcached(address, { ...options, namespace: "", keyCompression: false }) as Client & Internals;
    this.client.connect = (_server, done) => done(undefined, this.#corked());
    this.client.connectionIssue = (problem) => this.break(problem);
    this.#socket = openSocket(address)
      .on("data", (data: string) => this.#receive(data))
      .on("error", (error) => this.break(error))
      .on("close", () => this.break("the server closed the connection"));
    this.#watchdog = setInterval(() => this.#checkForSilence(), SILENCE_MS / SILENCE_CHECKS).unref();
    this.ready = this.call((done) => this.#socket.once("connect", () => done(undefined, undefined)));
  }

  call<Answer>(send: (done: Done<Answer>) => void): Promise<Answer> {
    return new Promise((resolve, reject) => {
      if (this.isBroken) throw new Error("memcached: the connection was lost");
      this.#waiting.add(reject);
      send((error, answer) => {
        if (error && !(error as { notStored?: boolean }).notStored) return this.break(error);
        this.#waiting.delete(reject);
        resolve(answer);
      });
    });
  }

  break(problem: unknown): void {
    this.isBroken = true;
    clearInterval(this.#watchdog);
    this.#socket.destroy();
    const error = problem instanceof Error ? problem : new Error(`memcached: ${String(problem)}`);
    for (const reject of this.#waiting) reject(error);
    this.#waiting.clear();
  }

  /** The commands of one tick leave in one packet. */
  #corked(): Socket {
    if (this.#socket.writableCorked === 0) {
      this.#socket.cork();
      process.nextTick(() => this.#socket.uncork());
    }
    return this.#socket;
  }

  #receive(data: string): void {
    this.#silentChecks = 0;
    try {
      this.client.buffer(this.#socket, data);
    } catch (error) {
      // The client parses a value that is flagged as JSON, whoever stored it.
      this.break(error);
    }
  }

  #checkForSilence(): void {
    if (this.#waiting.size === 0) this.#silentChecks = 0;
    else if (++this.#silentChecks > SILENCE_CHECKS) this.break("the server stopped answering");
  }
}
