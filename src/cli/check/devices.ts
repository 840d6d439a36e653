import { KnxError } from '../../common/errors';
import { sleep, wait } from '../../common/wait';
import type { DeviceInfo, FoundDevice, Management } from '../../management';
import { applicationText, type PlacedDevice, type ProjectDevices } from '../project-devices';
import type { Collected, Finding } from './report';

/** Working devices miss a question now and then, so a silent one is asked again. */
const TRIES = 2;
/** The next device does not wait longer than this for one that is silent. */
const PATIENCE = 3000;
const LONGEST_REST = 2000;

/** What came of asking a device: its facts, or the error that stands for an answer of its own. */
export type Verdict = DeviceInfo | KnxError;
const VERDICTS: readonly string[] = ['NO_DEVICE', 'DEVICE_BUSY', 'DEVICE_TIMEOUT', 'TOOL_KEY_REQUIRED'];

export function isMissing(verdict: Verdict | undefined): boolean {
  return verdict instanceof KnxError && verdict.code === 'NO_DEVICE';
}

async function ask(management: Management, address: string, signal: AbortSignal): Promise<Verdict> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await management.info(address, { signal });
    } catch (error) {
      if (!(error instanceof KnxError && VERDICTS.includes(error.code))) throw error;
      if (error.code !== 'NO_DEVICE' || attempt === TRIES) return error;
    }
  }
}

/** Asks one device after the other, and rests after each for as long as it took. */
export async function askDevices(
  management: Management,
  addresses: readonly string[],
  signal: AbortSignal,
  progress: (done: number) => void,
): Promise<Map<string, Verdict>> {
  const verdicts = new Map<string, Verdict>();
  const asked: Promise<void>[] = [];
  let failed = false;
  for (const address of addresses) {
    const start = performance.now();
    const answered = ask(management, address, signal).then((verdict) =>
      progress(verdicts.set(address, verdict).size),
    );
    asked.push(answered);
    await wait<void>({ timeout: PATIENCE }, ({ resolve }) => {
      void answered.catch(() => (failed = true)).then(() => resolve());
    });
    if (failed) break;
    await sleep(Math.min(LONGEST_REST, performance.now() - start), { signal });
  }
  await Promise.all(asked);
  return verdicts;
}

/** A placeholder for a visualisation, or a part such as a plain power supply that has no voice on the bus. */
export function isPassive({ application, groupAddresses, product, orderNumber }: PlacedDevice): boolean {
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

export function judgeDevices(
  project: ProjectDevices,
  verdicts: ReadonlyMap<string, Verdict>,
  { findings, notes }: Collected,
): void {
  for (const [address, verdict] of verdicts) {
    const planned = project.get(address)!;
    const subject = { address, name: planned.name };
    if (!(verdict instanceof KnxError)) {
      const difference = compare(planned, verdict, project);
      if (difference) findings.push({ ...subject, ...difference });
      if (!verdict.programmingMode) continue;
      findings.push({
        ...subject,
        kind: 'programmingMode',
        problem: 'is in programming mode, and would take the next address that anyone gives out.',
        advice: `Press its programming button, or run "knxwire device blink ${address}", which ends that mode.`,
      });
    } else if (!isMissing(verdict)) {
      notes.push(
        `${project.label(address)} is there, but could not be compared with the project: ${verdict.message}.`,
      );
    } else if (isPassive(planned)) {
      notes.push(
        `${project.label(address)} does not answer, which is normal for a placeholder and for a part without an application.`,
      );
    } else {
      const line = address.slice(0, address.lastIndexOf('.') + 1);
      const neighbours = [...verdicts].filter(([other]) => other.startsWith(line));
      const wholeLine =
        neighbours.length > 2 && neighbours.every(([other, its]) => isMissing(its) || other === `${line}0`);
      findings.push({
        ...subject,
        kind: 'missingDevice',
        problem: `does not answer.${planned.room ? ` It is in ${planned.room}.` : ''}`,
        advice: wholeLine
          ? `No device of its line answers. Check the line's power supply and coupler, and that the address of this connection belongs to the line that its gateway is on.`
          : 'Check its bus terminal and its power. If its programming LED lights at the press of its button, "knxwire device find" shows the address that it has.',
      });
    }
  }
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
