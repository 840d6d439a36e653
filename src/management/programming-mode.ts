import { KnxError, messageOf } from '../common/errors';
import { sleep } from '../common/wait';
import { formatIndividualAddress } from '../frames/address';
import { PID } from '../frames/properties';
import { BROADCAST } from '../frames/tpci';
import { accessProperty, checkNotSecured, readMemoryPart } from './access';
import type { Client } from './client';
import { familyOf, hasProperties, hasSystemState } from './masks';
import { RemoteDevice } from './remote-device';

/** The byte of memory in which older devices keep their programming mode, as bit 0. */
export const SYSTEM_STATE = 0x0060;
/** The mode, and the bit that keeps the byte's parity even. */
const MODE_AND_PARITY = 0x81;
export const FIND_TIMEOUT = 3000;
/** Devices answer once each, so more than a whole installation's worth is noise. */
const MAX_ANSWERS = 1024;
const HALF_PERIOD = 500;
/** The pauses before each try to switch the LED off. A link that was lost needs time to come back. */
const OFF_PAUSES = [0, 1000, 3000];

/** Switches programming mode. False if the device does not follow. */
type Switch = (device: RemoteDevice, on: boolean) => Promise<boolean>;

function refusal(device: RemoteDevice): KnxError {
  return device.error('DEVICE_REFUSED', 'does not let its programming LED be switched');
}

async function setInMemory(device: RemoteDevice, on: boolean): Promise<boolean> {
  // A write has no response, so each round reads what the last one did.
  for (let writes = 0; ; writes++) {
    const state = (await readMemoryPart(device, SYSTEM_STATE, 1))?.readUInt8(0);
    if (state === undefined) return false;
    if ((state & 1) === Number(on)) return true;
    if (writes === 2) return false;
    const data = Buffer.of(state ^ MODE_AND_PARITY);
    await device.tell({ service: 'Memory_Write', count: 1, address: SYSTEM_STATE, data });
  }
}

async function setByProperty(device: RemoteDevice, on: boolean): Promise<boolean> {
  const state =
    (await accessProperty(device, 0, PID.PROGRAMMING_MODE, { data: Buffer.of(Number(on)) })) ??
    // A device that refuses the write may be in the wanted state already.
    (await accessProperty(device, 0, PID.PROGRAMMING_MODE));
  return !!state && (state.readUInt8(0) & 1) === Number(on);
}

/** Finds out how this device's programming mode is switched, and changes nothing yet. */
async function switchOf(device: RemoteDevice): Promise<Switch> {
  await checkNotSecured(device);
  const { layout } = familyOf(await device.connect());
  const inMemory = hasSystemState(layout);
  if (hasProperties(layout) && (await accessProperty(device, 0, PID.PROGRAMMING_MODE)))
    return async (same, on) => (await setByProperty(same, on)) || (inMemory && setInMemory(same, on));
  if (inMemory && (await readMemoryPart(device, SYSTEM_STATE, 1))) return setInMemory;
  throw refusal(device);
}

async function switchOff(client: Client, address: number, set: Switch): Promise<void> {
  let cause: unknown;
  for (const pause of OFF_PAUSES) {
    try {
      await sleep(pause);
      return await RemoteDevice.use(client, address, undefined, async (device) => {
        if (!(await set(device, false))) throw refusal(device);
      });
    } catch (error) {
      cause = error;
      if (client.port.linkState === 'closed') break;
    }
  }
  const who = formatIndividualAddress(address);
  throw new KnxError(
    'NOT_VERIFIED',
    `${who} may still be in programming mode (${messageOf(cause)}); if its LED is on, press its programming button`,
    { cause, details: { address: who } },
  );
}

/** Blinks the programming LED. However that ends, the LED is switched off, or the error says that it may be on. */
export function blink(client: Client, address: number, duration: number, signal: AbortSignal): Promise<void> {
  return client.inTurn(BROADCAST, signal, async () => {
    // Set once the LED may be on.
    let used: Switch | undefined;
    try {
      await RemoteDevice.use(client, address, signal, async (device) => {
        const set = (used = await switchOf(device));
        const end = performance.now() + duration;
        for (let step = 0; step === 0 || performance.now() < end; step++) {
          if (!(await set(device, step % 2 === 0))) throw refusal(device);
          await sleep(Math.max(0, Math.min(HALF_PERIOD, end - performance.now())), { signal });
        }
      });
    } finally {
      if (used) await switchOff(client, address, used);
    }
  });
}

/** The address of each device in programming mode. New devices share one, so an address may come more than once. */
export async function findInProgrammingMode(
  client: Client,
  timeout: number,
  signal: AbortSignal,
): Promise<number[]> {
  const found: number[] = [];
  const repeats: number[] = [];
  await client.ask({ service: 'IndividualAddress_Read' }, { timeout, signal }, ({ apdu, frame }) => {
    if (apdu.service !== 'IndividualAddress_Response') return false;
    (frame.repeated ? repeats : found).push(frame.source);
    return found.length + repeats.length >= MAX_ANSWERS;
  });
  // A repeat by the medium is no second device, but some gateways mark every frame as one. Without an original each
  // counts, since one device too many only stops a change of address, and one too few gives it to two.
  return [...found, ...repeats.filter((address) => !found.includes(address))].sort((a, b) => a - b);
}
