import { plural } from '../../common/text';
import { bitTimes, loadPercent } from '../../frames/bus-load';
import type { BusFrame } from '../../recording/decode';

const percent = (share: number): string => `${share.toFixed(1)} %`;

/** What a stretch of traffic amounts to. It keeps sums only, however long the stretch is. */
export class Tally {
  readonly #faults = new Map<string, number>();
  #telegrams = 0;
  #bits = 0;
  #first: number;
  #last = -Infinity;
  #running = { second: NaN, bits: 0 };
  #peakBits = 0;

  /** Without `start`, the stretch begins with its first frame. */
  constructor(start = Infinity) {
    this.#first = start;
  }

  add(frame: BusFrame): void {
    const time = frame.time.getTime();
    this.#first = Math.min(this.#first, time);
    this.#last = Math.max(this.#last, time);
    if (frame.lost) this.#note('gaps');
    if (frame.kind === 'acknowledgement') {
      if (frame.service !== 'ACK') frame.service.split('+').forEach((part) => this.#note(part));
      return;
    }
    if (frame.service === 'Damaged') this.#note('damaged');
    if (frame.kind === 'data') this.#telegrams++;
    if (frame.kind === 'data' && frame.repeated) this.#note('repeated');
    if (frame.size === 0) return;

    const second = Math.floor(time / 1000);
    if (second !== this.#running.second) this.#running = { second, bits: 0 };
    this.#bits += bitTimes(frame.size);
    this.#running.bits += bitTimes(frame.size);
    this.#peakBits = Math.max(this.#peakBits, this.#running.bits);
  }

  /** Such as `12 telegrams (2 repeated, 1 NAK); bus load 3.1 %, peak 8.0 %`. Without `end`, up to the last frame. */
  summary(end = this.#last): string {
    const faults = Array.from(this.#faults, ([name, count]) => `${count} ${name}`).join(', ');
    const counts = `${plural(this.#telegrams, 'telegram')}${faults && ` (${faults})`}`;
    const seconds = Math.floor(end / 1000) - Math.floor(this.#first / 1000) + 1;
    const mean = loadPercent(this.#bits, seconds);
    return `${counts}; bus load ${percent(mean)}, peak ${percent(loadPercent(this.#peakBits, 1))}`;
  }

  #note(fault: string): void {
    this.#faults.set(fault, (this.#faults.get(fault) ?? 0) + 1);
  }
}
