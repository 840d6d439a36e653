import { KnxError } from '../../common/errors';
import { plural } from '../../common/text';
import { sleep } from '../../common/wait';
import type { Port } from '../../core/port';
import { onlyGivesOrders } from '../../dpt/traits';
import type { DeviceResults } from './devices';
import type { DeviceOfBuilding, Installation } from './installation';
import type { Pace } from './pace';
import type { Finding } from './report';
import type { Traffic } from './traffic';

const TIMEOUT = 2000;
/** So many silent addresses and no answer point to the bus, and not to their flags. */
const MANY = 3;
/** After the first answer to a read, a second device may still be about to give its own. */
const OTHER_ANSWERS = 500;

/** What installers and manufacturers call a state, in the languages that most projects have. */
const STATE_WORDS = /(?<!\p{L})(status|state|feedback|rückmeldung|état|statut|stato|estado)(?!\p{L})/iu;

/**
 * The addresses that report a state, and are harmless to read. Many devices take the answer to a read as they take a
 * write, so reading a command address could move a blind.
 */
export function statusAddresses(installation: Installation, devices: readonly DeviceOfBuilding[]): number[] {
  const { book } = installation;
  const planned = new Set<number>();
  const commands = new Set<number>();
  for (const { kind, sure, momentary, addresses } of devices) {
    for (const { address, role } of addresses) {
      if (role !== 'status' || momentary) commands.add(book.resolve(address));
      else if (sure && kind !== 'BinarySensor') planned.add(book.resolve(address));
    }
  }
  return book.addresses.flatMap(({ address, name, dpt }) => {
    const number = book.resolve(address);
    const its = installation.objectsAt(number);
    if (commands.has(number) || onlyGivesOrders(dpt)) return [];
    // An address that the project links to no device is a spare, or belongs to a program.
    if (its.length === 0 && installation.hasObjects) return [];
    const reporter = its.find(({ sends, flags }) => sends && flags.read && flags.transmit && !flags.write);
    // A push button may have these flags too. So the address must be called a state, or nobody may act on the answer.
    const isState = dpt === '1.011' || STATE_WORDS.test(`${name} ${reporter?.functionText}`);
    const harmless = isState || !its.some(({ flags }) => flags.update && flags.write);
    return planned.has(number) || (reporter && harmless) ? [number] : [];
  });
}

/** Reads an address, and a second time if it is silent. The caller has waited for the first turn. */
export async function answersRead(
  port: Port,
  pace: Pace,
  address: number,
  signal: AbortSignal,
): Promise<boolean> {
  const read = (): Promise<boolean> =>
    port.read(address, { timeout: TIMEOUT, background: true, signal }).then(
      () => true,
      (error: unknown) => {
        if (error instanceof KnxError && ['READ_TIMEOUT', 'NOT_CONFIRMED'].includes(error.code)) return false;
        throw error;
      },
    );
  pace.reading.add(address);
  try {
    const answered = (await read()) || (await pace.turn(signal).then(read));
    // An answer counts, even if the check is interrupted now.
    if (answered) await sleep(OTHER_ANSWERS, { signal }).catch(() => {});
    return answered;
  } finally {
    pace.reading.delete(address);
  }
}

/** Says why status addresses gave no answer. */
export class SilentStatuses {
  count = 0;
  readonly #installation: Installation;
  readonly #devices: DeviceResults;
  readonly #traffic: Traffic;
  #explained = 0;
  #secured = 0;

  constructor(installation: Installation, devices: DeviceResults, traffic: Traffic) {
    this.#installation = installation;
    this.#devices = devices;
    this.#traffic = traffic;
  }

  /** Gives no finding for the address of a device that has failed. Such findings would bury that of the device. */
  judge(number: number): Finding[] {
    const { book, project } = this.#installation;
    const hasFailed = (device: string): boolean => this.#devices.hasFailed(device);
    const senders = this.#installation.sendersAt(number);
    const readable = senders.filter(({ flags }) => flags.read);
    const expected = (readable.length > 0 ? readable : senders).map(({ device }) => device);
    this.count++;
    if (readable.length > 0 ? expected.every(hasFailed) : expected.some(hasFailed)) {
      this.#explained++;
      return [];
    }
    if (this.#traffic.isEncrypted(number) || readable.some(({ device }) => project.get(device)?.secure)) {
      this.#secured++;
      return [];
    }
    const { address, name } = book.get(number)!;
    const who = [...new Set(expected)].map((device) => project.label(device)).join(' or ');
    const problem = 'answers no read, so a program does not know its value until it next changes.';
    const advice =
      readable.length > 0
        ? `The project says that ${who} answers. Download its group addresses with ETS, and the filter tables of the couplers on the way.`
        : `In ETS, set the Read flag on the object${who ? ` of ${who}` : ''} that sends this value, and download the device.`;
    const affected = this.#installation.affectedByAddress(number);
    return [{ kind: 'unansweredStatus', address, name, problem, advice, affected }];
  }

  /** `answered` is how many others did answer. */
  notes(answered: number): string[] {
    const addresses = (count: number): string => plural(count, 'status address', 'status addresses');
    return [
      answered === 0 &&
        this.count - this.#explained - this.#secured >= MANY &&
        'No status address answered at all. Before you change a flag, see that this is the gateway of this project, and that its bus has power.',
      this.#explained > 0 &&
        `The devices named above account for ${addresses(this.#explained)} without an answer.`,
      this.#secured > 0 &&
        `${addresses(this.#secured)} of secure devices gave no answer that could be read. Data Secure needs the project's keyring, with --keyring.`,
    ].filter((note) => note !== false);
  }
}
