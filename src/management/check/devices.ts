import { KnxError } from '../../common/errors';
import { addTo } from '../../common/lists';
import { applicationText, lineOf, type PlacedDevice, type ProjectDevices } from '../project-devices';
import type { DeviceInfo, FoundDevice } from '../types';
import { isMissing, type DeviceResult } from './ask';
import type { Installation } from './installation';
import type { Finding } from './report';

/** The address that a device has before it gets its own. */
const NEW_DEVICE = '15.15.255';

/** A placeholder for a visualisation, or a part such as a plain power supply that never answers on the bus. */
function isPassive({ application, groupAddresses, product, orderNumber }: PlacedDevice): boolean {
  return /dummy/i.test(`${product} ${orderNumber}`) || (application === null && groupAddresses.length === 0);
}

function compare(
  planned: PlacedDevice,
  info: DeviceInfo,
  project: ProjectDevices,
): Omit<Finding, 'address' | 'name'> | undefined {
  const wanted = planned.application;
  // A device that is sold under another brand may give the number of either maker.
  const makers = [planned.manufacturerId, wanted?.manufacturerId].filter((id) => typeof id === 'number');
  const claimed = [info.manufacturerId, info.application?.manufacturerId].filter(
    (id) => typeof id === 'number',
  );
  const [maker] = claimed;
  if (maker !== undefined && makers.length > 0 && !claimed.some((id) => makers.includes(id))) {
    const made = project.manufacturer(maker) ?? info.manufacturer ?? `manufacturer ${maker}`;
    return {
      kind: 'otherManufacturer',
      problem: `is made by ${made}, but the project has a device by ${planned.manufacturer || `manufacturer ${makers[0]}`}.`,
      advice:
        'Another device has this address, or the project is out of date. Find it with "knxwire device blink", then correct its address or the project.',
    };
  }
  if (info.loadState !== null && info.loadState !== 'loaded' && wanted) {
    return {
      kind: 'notLoaded',
      problem: `has no working application: its load state is "${info.loadState}".`,
      advice: 'Download its application with ETS. The last download may have been interrupted.',
    };
  }
  const { application } = info;
  if (
    wanted &&
    application &&
    (application.number !== wanted.number || application.version !== wanted.version)
  ) {
    return {
      kind: 'otherApplication',
      problem: `runs the application ${applicationText(application)}, but the project has ${applicationText(wanted)}.`,
      advice: 'Make sure that this is the latest project. If it is, download the application with ETS.',
    };
  }
  if (info.runState !== null && info.runState !== 'running' && wanted) {
    return {
      kind: 'notRunning',
      problem: `does not run its application: its run state is "${info.runState}".`,
      advice: `Check that its front module and its auxiliary power are in place, then try "knxwire device restart ${info.address}".`,
    };
  }
  return undefined;
}

/** Keeps what came of asking the devices of a project, and tells each finding as soon as it is certain. */
export class DeviceResults {
  readonly #installation: Installation;
  readonly #tell: (finding: Finding) => void;
  readonly #results = new Map<string, DeviceResult>();
  readonly #failed = new Set<string>();
  /** The devices that are to be asked, by line. */
  readonly #lines = new Map<string, string[]>();
  /** Missing devices whose advice depends on whether any other device of their line answers. */
  readonly #waiting = new Set<PlacedDevice>();

  constructor(installation: Installation, tell: (finding: Finding) => void) {
    this.#installation = installation;
    this.#tell = tell;
  }

  /** How many of the expected devices have no result yet. */
  get pending(): number {
    return [...this.#lines.values()].flat().length - this.#results.size;
  }

  expect(addresses: readonly string[]): void {
    for (const address of addresses) addTo(this.#lines, lineOf(address), address);
  }

  add(planned: PlacedDevice, result: DeviceResult): void {
    const { address } = planned;
    const { project } = this.#installation;
    this.#results.set(address, result);
    if (isMissing(result)) {
      this.#failed.add(address);
      if (!isPassive(planned)) this.#waiting.add(planned);
    } else if (result !== 'asPlanned' && !(result instanceof KnxError)) {
      const difference = compare(planned, result, project);
      if (difference) this.#tellFailure(planned, difference);
      if (result.programmingMode) this.#tell(inProgrammingMode(address, project));
    }
    const dead = this.#isDead(lineOf(address));
    if (dead === undefined) return;
    for (const device of this.#waiting)
      if (lineOf(device.address) === lineOf(address)) this.#tellMissing(device, dead);
  }

  /** For a check that ends before a line has its answer. */
  tellWaiting(): void {
    for (const device of this.#waiting) this.#tellMissing(device, false);
  }

  hasFailed(address: string): boolean {
    return this.#failed.has(address);
  }

  counts(): { devices: number; devicesAnswering: number } {
    const counted = [...this.#results].filter(
      ([address, result]) => !(isMissing(result) && isPassive(this.#installation.project.get(address)!)),
    );
    return {
      devices: counted.length,
      devicesAnswering: counted.filter(([, result]) => !isMissing(result)).length,
    };
  }

  notes(): string[] {
    const { project } = this.#installation;
    if (project.all.length === 0)
      return [
        'The file has no devices, so only its group addresses were checked. An export never has any, and a project only if they were added to it.',
      ];
    return [...this.#lines.values()].flat().flatMap((address) => {
      const result = this.#results.get(address);
      if (!(result instanceof KnxError)) return [];
      const label = project.label(address);
      if (!isMissing(result))
        return `${label} is there, but could not be compared with the project: ${result.message}.`;
      return isPassive(project.get(address)!)
        ? `${label} does not answer, which is normal for a placeholder and for a part without an application.`
        : [];
    });
  }

  /** `undefined` while that is not known. The coupler of a dead line may still answer, from the line above. */
  #isDead(line: string): boolean | undefined {
    const all = this.#lines.get(line) ?? [];
    const results = all
      .filter((address) => address !== `${line}.0`)
      .map((address) => this.#results.get(address));
    if (all.length <= 2 || results.some((result) => result !== undefined && !isMissing(result))) return false;
    return results.includes(undefined) ? undefined : true;
  }

  #tellMissing(device: PlacedDevice, deadLine: boolean): void {
    this.#waiting.delete(device);
    this.#tellFailure(device, {
      kind: 'missingDevice',
      problem: `does not answer.${device.room ? ` It is in ${device.room}.` : ''}`,
      advice: deadLine
        ? `No device of its line answers. Check the line's power supply and coupler, and that the address of this connection belongs to the line that its gateway is on.`
        : 'Check its bus terminal and its power. If its programming LED lights at the press of its button, "knxwire device find" shows the address that it has.',
    });
  }

  #tellFailure(device: PlacedDevice, failure: Omit<Finding, 'address' | 'name'>): void {
    const { address } = device;
    this.#failed.add(address);
    const name = this.#installation.project.nameOf(address);
    this.#tell({ address, name, ...failure, affected: this.#installation.affectedByDevice(device) });
  }
}

/** `count` devices have answered from this address. New devices all share one. */
export function inProgrammingMode(address: string, project: ProjectDevices, count = 1): Finding {
  const known = project.get(address) !== undefined;
  const stranger = known || project.all.length === 0 ? '' : ' The project has no device there.';
  const who = count > 1 ? `is the address of ${count} devices that are` : 'is';
  return {
    kind: 'programmingMode',
    address,
    name: project.nameOf(address),
    problem: `${who} in programming mode, and would take the next address that anyone gives out.${stranger}`,
    advice:
      count > 1
        ? 'Press the programming button of each device whose programming LED is on.'
        : address === NEW_DEVICE && !known
          ? 'It is a new device. Give it its address with ETS or "knxwire device set-address", or press its programming button.'
          : `Press its programming button, or run "knxwire device blink ${address}", which ends that mode.`,
  };
}

export function unexpectedDevice({ address, mask, family }: FoundDevice): Finding {
  return {
    kind: 'unexpectedDevice',
    address,
    name: null,
    problem: `answers${mask ? ` (mask version ${mask}${family ? `, ${family}` : ''})` : ''}, but the project has no device there.`,
    advice: `See what it is with "knxwire device info ${address}" or "knxwire device blink ${address}". Then add it to the project, or give it its proper address.`,
  };
}
