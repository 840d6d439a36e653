import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { messageOf } from '../../../common/errors';
import { wait } from '../../../common/wait';
import type { Connection } from '../../../connection';
import type { Subscription } from '../../../connection/events';
import { multiplied } from '../../../devices/sensors';
import { parseGroupAddress } from '../../../frames/address';
import { dataFrameOf, describe } from '../../../recording/decode';
import { ROOT } from '../../../recording/format';
import { readRecording } from '../../../recording/reader';
import { decode } from '../decode';
import type { History } from '../history';
import type { PageOptions } from '../options';
import type { Series } from '../protocol';
import type { Measure } from './info';

/** The past has one value for so many milliseconds, and so many of them: a week. */
const SLOT = 600_000;
const SLOTS = 1008;
/** Bytes of the newest recordings that are read. */
export const MOST_BYTES = 256 * 1024 * 1024;
/** Milliseconds that a request waits for the recordings. Later ones get what was read meanwhile. */
const PATIENCE = 2000;

/** The last value of each ten minutes of a week. */
class Week {
  readonly #times = new Float64Array(SLOTS);
  readonly #values = new Float64Array(SLOTS);

  add(time: number, value: number): void {
    const slot = Math.floor(time / SLOT) % SLOTS;
    // One from the future was recorded by a wrong clock.
    if (time <= this.#times[slot]! || time > Date.now()) return;
    this.#times[slot] = time;
    this.#values[slot] = value;
  }

  /** As seconds and values, oldest first. */
  before(end: number): [time: number, value: number][] {
    const start = Date.now() - SLOT * SLOTS;
    return Array.from(this.#times, (time, slot): [number, number] => [time / 1000, this.#values[slot]!])
      .filter(([time]) => time * 1000 > start && time < end)
      .sort(([a], [b]) => a - b);
  }
}

/** The end of a recording. The row that the cut goes through is lost. */
async function* tailOf(file: string, start: number): AsyncGenerator<Uint8Array> {
  if (start > 0) yield Buffer.from(`<${ROOT}>`);
  yield* createReadStream(file, { start });
}

/** The graphs of the measurements: what the page's history holds in full, and before that a week in brief. */
export class Graphs {
  readonly #connection: Connection;
  readonly #history: History;
  readonly #recordings: PageOptions['recordings'];
  readonly #weeks: ReadonlyMap<number, { readonly dpt: string; week?: Week }>;
  readonly #subscription: Subscription;
  #reading: Promise<void> | undefined;
  #closed = false;

  constructor(
    connection: Connection,
    history: History,
    measures: readonly Measure[],
    recordings: PageOptions['recordings'],
  ) {
    this.#connection = connection;
    this.#history = history;
    this.#recordings = recordings;
    this.#weeks = new Map(measures.map(({ group, dpt }) => [group, { dpt }]));
    this.#subscription = connection.on('telegram', (telegram) => this.#take(telegram));
  }

  /** The recordings are read once, when somebody first looks at a graph. */
  async series({ group, dpt, factor }: Measure): Promise<Series> {
    const reading = (this.#reading ??= this.#readAll());
    await wait({ timeout: PATIENCE, unref: true }, ({ resolve }) => void reading.then(resolve));
    const [times, values] = this.#history.series(group, dpt);
    const past = this.#weeks.get(group)?.week?.before(times[0] ?? Infinity) ?? [];
    return [
      [...past.map(([time]) => time), ...times],
      [...past.map(([, value]) => value), ...values].map((value) => value && multiplied(factor, value)),
    ];
  }

  close(): void {
    this.#closed = true;
    this.#subscription.off();
  }

  #take({
    service,
    destination,
    time,
    data,
  }: {
    service: string;
    destination: string;
    time: Date;
    data: Buffer;
  }): void {
    if ((service !== 'GroupValue_Write' && service !== 'GroupValue_Response') || destination.includes('.'))
      return;
    const measured = this.#weeks.get(parseGroupAddress(destination));
    const value = measured && decode(measured.dpt, data, undefined).number;
    if (value !== undefined) (measured!.week ??= new Week()).add(time.getTime(), value);
  }

  async #readAll(): Promise<void> {
    const files = (await this.#recordings?.().catch(() => [])) ?? [];
    let left = MOST_BYTES;
    for (const file of files.toReversed()) {
      try {
        const { size, mtimeMs } = await stat(file);
        if (this.#closed || left <= 0 || mtimeMs < Date.now() - SLOT * SLOTS) return;
        left -= size;
        if (size > 0) await this.#read(file, Math.max(0, -left));
      } catch (error) {
        this.#connection.log.warn(`the graphs leave out ${file}: ${messageOf(error)}`);
      }
    }
  }

  async #read(file: string, start: number): Promise<void> {
    for await (const message of readRecording(tailOf(file, start))) {
      if (this.#closed) return;
      // Most rows are of other addresses, and are not worth describing.
      if (!this.#weeks.has(dataFrameOf(message.cemi)?.destination ?? -1)) continue;
      const frame = describe(message, {});
      if (frame.kind === 'data' && !frame.failed) this.#take(frame);
    }
  }
}
