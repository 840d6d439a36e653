import { KnxError } from '../../common/errors';
import { parseIndividualAddress } from '../../frames/address';
import { PID } from '../../frames/properties';
import { accessProperty } from '../access';
import type { Client } from '../client';
import { applicationOf, numberOf, readInfo, runStateOf } from '../info';
import { familyOf, usualApplicationObject } from '../masks';
import type { PlacedDevice } from '../project-devices';
import {
  CONNECTIONLESS_TIMEOUT,
  maskOf,
  READ_DESCRIPTOR,
  RemoteDevice,
  type Askable,
} from '../remote-device';
import type { DeviceInfo } from '../types';
import type { Pace } from './pace';

/** Working devices miss a question now and then, so a silent one is called again. */
const TRIES = 2;
/** These errors tell something of the device. Any other ends the check. */
const OF_THE_DEVICE: readonly string[] = ['NO_DEVICE', 'DEVICE_BUSY', 'DEVICE_TIMEOUT', 'TOOL_KEY_REQUIRED'];

/** What came of asking a device: it is as the project says, or here are all its facts, or why there are none. */
export type DeviceResult = 'asPlanned' | DeviceInfo | KnxError;

export function isMissing(result: DeviceResult | undefined): boolean {
  return result instanceof KnxError && result.code === 'NO_DEVICE';
}

/**
 * Whether a device runs the application of the project. That takes two questions where all its facts take a dozen, and
 * it settles the rest: the application names its maker, and runs only when it is loaded. `undefined` means silence.
 */
async function isAsPlanned(
  device: Askable,
  mask: number,
  planned: PlacedDevice,
): Promise<boolean | undefined> {
  const object = usualApplicationObject(familyOf(mask).layout);
  const wanted = planned.application;
  if (object === undefined) return false;
  const id = await (wanted
    ? accessProperty(device, object, PID.PROGRAM_VERSION)
    : accessProperty(device, 0, PID.MANUFACTURER));
  if (!id) return id === null ? false : undefined;
  if (!wanted) return numberOf(id, 2) === planned.manufacturerId;
  const found = applicationOf(id);
  const same = (['manufacturerId', 'number', 'version'] as const).every(
    (key) => found?.[key] === wanted[key],
  );
  if (!same) return false;
  const state = await accessProperty(device, object, PID.RUN_STATE);
  return state === undefined ? undefined : runStateOf(state) === 'running';
}

/** Without a connection, a question takes two frames in place of four. Old devices do not answer such questions. */
function askWithoutConnection(
  client: Client,
  planned: PlacedDevice,
  signal: AbortSignal,
): Promise<boolean | undefined> {
  const address = parseIndividualAddress(planned.address);
  const limits = { timeout: CONNECTIONLESS_TIMEOUT, signal };
  const device: Askable = { ask: (apdu, match) => client.request(address, apdu, match, limits) };
  return client.inTurn(address, signal, async () => {
    const mask = await device.ask(READ_DESCRIPTOR, maskOf);
    return mask === undefined ? undefined : isAsPlanned(device, mask, planned);
  });
}

/** Asks a device as little as will do. Only one that differs from the project is asked for all its facts. */
export async function askDevice(
  client: Client,
  pace: Pace,
  planned: PlacedDevice,
  signal: AbortSignal,
): Promise<DeviceResult> {
  const quick = await askWithoutConnection(client, planned, signal);
  if (quick) return 'asPlanned';
  for (let attempt = 1; ; attempt++) {
    await pace.turn(signal);
    try {
      return await RemoteDevice.use(
        client,
        parseIndividualAddress(planned.address),
        signal,
        async (device) =>
          quick === undefined && (await isAsPlanned(device, await device.connect(), planned))
            ? 'asPlanned'
            : readInfo(device),
      );
    } catch (error) {
      if (!(error instanceof KnxError && OF_THE_DEVICE.includes(error.code))) throw error;
      if (error.code !== 'NO_DEVICE' || attempt === TRIES) return error;
    }
  }
}
