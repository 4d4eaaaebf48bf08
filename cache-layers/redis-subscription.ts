import type { Redis } from "ioredis";
import type { ChangeListener } from "./layer.js";
import { isCluster, RECONNECT_MS } from "./redis-client.js";
import type { RedisConnection } from "./redis-connection.js";

const HEARTBEAT_MS = 100;
const BEATS_BEFORE_GIVING_UP = 20;

/** Listens for announced keys on a connection of its own, and replaces that connection at the first doubt. */
export class RedisSubscription {
  readonly #connection: RedisConnection;
  readonly #channel: string;
  readonly #listener: ChangeListener;
  readonly #heartbeat: NodeJS.Timeout;
  #subscriber: Redis | undefined;
  #isSubscribed = false;
  #unansweredBeats = 0;

  constructor(connection: RedisConnection, channel: string, listener: ChangeListener) {
    this.#connection = connection;
    this.#channel = channel;
    this.#listener = listener;
    this.#heartbeat = setInterval(() => this.#beat(), HEARTBEAT_MS).unref();
    // The client may have moved to a new master, while the old one still answers the subscriber.
    connection.client.on("close", this.#drop).on("ready", this.#open);
    this.#open();
  }

  stop(): void {
    clearInterval(this.#heartbeat);
    this.#connection.client.off("close", this.#drop).off("ready", this.#open);
    this.#drop();
  }

  #beat(): void {
    if (!this.#subscriber) this.#open();
    else if (++this.#unansweredBeats > BEATS_BEFORE_GIVING_UP) this.#drop();
    else if (this.#isSubscribed) this.#confirm(this.#subscriber, (subscriber) => subscriber.ping());
  }

  /** Replies come in order with the messages, so a reply shows that all earlier messages have arrived. */
  #confirm(subscriber: Redis, command: (subscriber: Redis) => Promise<unknown>): void {
    const sentAt = performance.now();
    command(subscriber).then(
      () => {
        if (subscriber !== this.#subscriber) return;
        this.#isSubscribed = true;
        this.#unansweredBeats = 0;
        this.#listener.caughtUp(sentAt);
      },
      () => subscriber === this.#subscriber && this.#drop(),
    );
  }

  readonly #open = (): void => {
    const { client } = this.#connection;
    if (this.#subscriber || client.status !== "ready") return;
    // Any node of a cluster hears what is published on every other.
    const nodes = isCluster(client) ? client.nodes("master") : [client];
    const subscriber = nodes[Math.floor(Math.random() * nodes.length)]?.duplicate({
      lazyConnect: false,
      retryStrategy: () => null,
      sentinelRetryStrategy: () => RECONNECT_MS,
      failoverDetector: false,
      autoResubscribe: false,
      disconnectTimeout: 0,
    }) as Redis | undefined;
    if (!subscriber) return;
    const dropIfCurrent = (): unknown => subscriber === this.#subscriber && this.#drop();
    this.#subscriber = subscriber
      .on("error", dropIfCurrent)
      .on("close", dropIfCurrent)
      .once("ready", () => this.#confirm(subscriber, () => subscriber.subscribe(this.#channel)))
      .on("message", (_channel: string, keys: string) => {
        for (const key of keys.split(" ")) this.#listener.changed(key);
      });
  };

  readonly #drop = (): void => {
    const subscriber = this.#subscriber;
    this.#subscriber = undefined;
    this.#isSubscribed = false;
    this.#unansweredBeats = 0;
    subscriber?.disconnect();
    this.#listener.lost();
  };
}
