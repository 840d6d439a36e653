import type { CemiMessage } from '../../connection/cemi';
import { formatGroupAddress } from '../../frames/address';
import { decodeApdu } from '../../frames/apdu';
import { isGroupTelegram } from '../../frames/cemi';
import { dataFrameOf } from '../../recording/decode';
import { checkMessage } from '../../recording/format';
import { History, type Series } from './history';

/** With about 2 KiB for each, this limits the memory to 40 MiB. */
const MOST_ADDRESSES = 20_000;

const histories = new WeakMap<TrafficEvidence, ReadonlyMap<number, History>>();

/**
 * What a bus has shown of its group addresses, for `planBuilding`. It keeps the last 128 writes to each of up to 20,000
 * addresses, so its memory does not grow with time.
 */
export class TrafficEvidence {
  readonly #histories = new Map<number, History>();
  readonly #takes: (address: number) => boolean;
  #telegrams = 0;

  /** It is empty until you `add` to it. */
  constructor();
  /**
   * `takes` is asked before an address is first kept.
   * @internal
   */
  constructor(takes: (address: number) => boolean);
  constructor(takes: (address: number) => boolean = () => true) {
    this.#takes = takes;
    histories.set(this, this.#histories);
  }

  /** How many group values it has taken in. */
  get telegrams(): number {
    return this.#telegrams;
  }

  /** The group addresses that had a value, in the order of their first one. */
  get addresses(): string[] {
    return [...this.#histories.keys()].map((number) => formatGroupAddress(number));
  }

  /** Takes a message of `readRecording` or of a connection's `cemi` event. What is no group value is passed over. */
  add(message: CemiMessage): void {
    const { time, cemi, decrypted } = checkMessage(message);
    const frame = dataFrameOf(cemi);
    // A request is followed by its confirmation, which says whether it reached the bus.
    if (!frame || !isGroupTelegram(frame) || frame.code === 'L_Data.req') return;
    if (frame.code === 'L_Data.con' && frame.error) return;
    const tpdu = decrypted ?? frame.tpdu;
    const apdu = decodeApdu(tpdu);
    if (apdu?.service !== 'GroupValue_Write' && apdu?.service !== 'GroupValue_Response') return;

    let history = this.#histories.get(frame.destination);
    if (!history && (this.#histories.size >= MOST_ADDRESSES || !this.#takes(frame.destination))) return;
    if (!history) this.#histories.set(frame.destination, (history = new History()));
    this.#telegrams++;
    const factor = apdu.data.length > 2 ? 31 : 256;
    const value = apdu.data.reduce((sum, byte) => (sum * factor + byte) & 0xffff, 0);
    // An answer follows a read and no command, so only its size counts.
    if (history.addSize(tpdu.length - 2, value) && apdu.service === 'GroupValue_Write')
      history.addWrite(time.getTime(), frame.source, value);
  }
}

/** What is known of one address by now. */
export const seriesOf = (traffic: TrafficEvidence, address: number): Series | undefined =>
  histories.get(traffic)!.get(address)?.toSeries();
