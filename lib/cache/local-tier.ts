import { LRUCache } from "lru-cache";
import type { CacheLayer, ChangeListener } from "../../cache-layers/layer.js";
import type { StoredRow } from "../support/values.js";

export interface LocalSettings {
  readonly max: number;
  readonly ttlMs: number;
}

/** How long the channel may be silent before the tier is emptied and bypassed. */
const SILENCE_MS = 500;
/** How long hits may keep the event loop, and so the channel, from running. */
const LONGEST_TURN_MS = 2;
const MAX_BYTES = 128 * 2 ** 20;

/** Shared by the entries of one generation key, so that they can all be dropped in one step. */
interface TableMark {
  isCurrent: boolean;
}

interface LocalEntry {
  readonly value: Found;
  readonly id: string;
  readonly shape: object;
  readonly mark: TableMark;
  readonly expires: number;
}

/** Taken before a read of the shared cache. It notes what changes meanwhile, since that must not be stored. */
export interface Ticket {
  readonly startedAt: number;
  readonly changed: Set<string>;
}

/** A row, or its absence, and where it was found. */
export interface Found {
  readonly row: StoredRow | null;
  readonly fromCache: boolean;
}

export interface Copy {
  readonly key: string;
  /** Tells rows apart even if a naming function gives them one key. */
  readonly id: string;
  readonly generationKey: string;
  readonly shape: object;
  readonly row: StoredRow | null;
  readonly size: number;
  readonly ttlMs: number;
}

/** Every tier of the process, so that it sees its own writes at once whichever instance makes them. */
const tiers = new Set<LocalTier>();

export function dropLocally(key: string): void {
  for (const tier of tiers) tier.changed(key);
}

/** The in-process tier: a bounded copy of what has been read from the shared cache. */
export class LocalTier implements ChangeListener {
  readonly #layer: CacheLayer;
  readonly #ttlMs: number;
  readonly #entries: LRUCache<string, LocalEntry>;
  readonly #marks = new Map<string, TableMark>();
  readonly #tickets = new Set<Ticket>();
  #trustedUntil: number;
  #turnStartedAt: number | undefined;
  #unsubscribe: (() => void) | undefined;

  constructor(layer: CacheLayer, { max, ttlMs }: LocalSettings) {
    this.#layer = layer;
    this.#ttlMs = ttlMs;
    this.#entries = new LRUCache({ max, maxSize: MAX_BYTES });
    this.#trustedUntil = layer.subscribe ? 0 : Number.POSITIVE_INFINITY;
    tiers.add(this);
  }

  /**
   * `shape` is any object that stands for the form in which the reader wants its rows. A reader that misses asks
   * again once it has waited for the event loop.
   */
  get(key: string, id: string, shape: object, hasWaited = false): Found | undefined {
    const now = performance.now();
    if (now > this.#trustedUntil || (!hasWaited && this.#hasHeldTheLoop(now))) return undefined;
    const entry = this.#entries.get(key);
    if (entry?.shape !== shape || entry.id !== id) return undefined;
    return entry.mark.isCurrent && entry.expires > now ? entry.value : undefined;
  }

  /** Gives none while the channel is down. Each ticket must be handed back to `end`. */
  begin(): Ticket | undefined {
    try {
      this.#unsubscribe ??= this.#layer.subscribe?.(this);
    } catch {
      return undefined;
    }
    const startedAt = performance.now();
    if (startedAt > this.#trustedUntil) return undefined;
    const ticket = { startedAt, changed: new Set<string>() };
    this.#tickets.add(ticket);
    return ticket;
  }

  store(ticket: Ticket, { key, id, generationKey, shape, row, size, ttlMs }: Copy): void {
    if (!this.#tickets.has(ticket) || ticket.changed.has(key) || ticket.changed.has(generationKey)) return;
    const mark = this.#marks.get(generationKey) ?? { isCurrent: true };
    this.#marks.set(generationKey, mark);
    const expires = ticket.startedAt + Math.min(ttlMs, this.#ttlMs);
    this.#entries.set(key, { value: { row, fromCache: true }, id, shape, mark, expires }, { size });
  }

  end(ticket: Ticket): void {
    this.#tickets.delete(ticket);
  }

  changed(key: string): void {
    this.#entries.delete(key);
    const mark = this.#marks.get(key);
    if (mark) mark.isCurrent = false;
    this.#marks.delete(key);
    for (const ticket of this.#tickets) ticket.changed.add(key);
  }

  caughtUp(asOf: number): void {
    if (asOf > this.#trustedUntil) this.clear();
    this.#trustedUntil = asOf + SILENCE_MS;
  }

  lost(): void {
    this.#trustedUntil = 0;
    this.clear();
  }

  clear(): void {
    if (this.#entries.size > 0) this.#entries.clear();
    this.#tickets.clear();
  }

  close(): void {
    tiers.delete(this);
    this.#unsubscribe?.();
    this.#unsubscribe = () => undefined;
    this.lost();
  }

  /** A loop that awaits nothing but hits would never hear of a change, so now and then a hit waits its turn. */
  #hasHeldTheLoop(now: number): boolean {
    if (this.#turnStartedAt !== undefined) return now - this.#turnStartedAt > LONGEST_TURN_MS;
    this.#turnStartedAt = now;
    setImmediate(this.#endTurn);
    return false;
  }

  readonly #endTurn = (): void => {
    this.#turnStartedAt = undefined;
  };
}
