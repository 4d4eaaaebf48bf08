import type { OnReadOpts } from "node:net";

const SIZE = 256 * 1024;
const SMALLEST_READ = 64 * 1024;

/**
 * The memory that one socket reads into. Node would allocate for each read. Depending on the layout of the heap, the
 * allocator then gives those pages back after every collection, and fetching them again makes hits a fifth slower.
 * A read never overwrites an earlier one that has not been released.
 */
export class ReadSpace {
  #memory = Buffer.allocUnsafeSlow(SIZE);
  #used = 0;

  /** The socket's `onread` option. */
  deliverTo(receive: (chunk: Buffer) => void): OnReadOpts {
    return {
      buffer: () => this.#free(),
      callback: (length, { byteOffset }) => {
        this.#used = byteOffset + length;
        receive(this.#memory.subarray(byteOffset, this.#used));
        return true;
      },
    };
  }

  /** Whether nothing has been read since `part` of a chunk and the `trailing` bytes after it. */
  endsWith(part: Buffer, trailing: number): boolean {
    return part.buffer === this.#memory.buffer && part.byteOffset + part.length + trailing === this.#used;
  }

  /** Says that no chunk delivered so far will be looked at again. */
  release(): void {
    this.#used = 0;
  }

  #free(): Buffer {
    if (SIZE - this.#used < SMALLEST_READ) {
      this.#memory = Buffer.allocUnsafeSlow(SIZE);
      this.#used = 0;
    }
    return this.#used === 0 ? this.#memory : this.#memory.subarray(this.#used);
  }
}
