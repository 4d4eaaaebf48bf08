/** Time is counted in checks, so that a process that was busy reads its sockets before it gives up on one. */
const CHECKS = 8;

/** Notices a connection that owes answers and gives none. A peer that vanishes would otherwise hold it for minutes. */
export class SilenceWatch {
  readonly #timer: NodeJS.Timeout;
  #silentChecks = 0;

  constructor(ms: number, isWaiting: () => boolean, onSilence: () => void) {
    this.#timer = setInterval(() => {
      if (isWaiting() && ++this.#silentChecks <= CHECKS) return;
      if (this.#silentChecks > CHECKS) onSilence();
      this.heard();
    }, ms / CHECKS).unref();
  }

  heard(): void {
    this.#silentChecks = 0;
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}
