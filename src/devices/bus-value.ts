import type { Sample, WriteResult } from './types';

/** Which value an address last had on the bus, while our writes and others' telegrams cross. */
export class BusValue {
  last: Sample = { value: null };
  /** Our writes whose outcome is open. */
  pending = 0;
  #heard = 0;
  /** Trails `#heard` by a microtask, as the outcome of a write trails its confirmation. */
  #heardBefore = 0;

  hear(sample: Sample): void {
    this.last = sample;
    const heard = ++this.#heard;
    if (this.pending === 0) this.#heardBefore = heard;
    else queueMicrotask(() => (this.#heardBefore = Math.max(this.#heardBefore, heard)));
  }

  /** Notes a write. Call what it returns with the result, or with nothing if the write failed. */
  begin(sample: Sample): (result?: WriteResult) => void {
    const atStart = this.#heard;
    this.pending++;
    return (result) => {
      this.pending--;
      // Without a confirmation the result comes seconds after the telegram, so what was heard since is newer.
      const older = result === 'acknowledged' ? atStart : this.#heardBefore;
      if (result && older === this.#heard) this.last = sample;
    };
  }
}
