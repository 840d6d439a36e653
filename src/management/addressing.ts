import { KnxError } from '../common/errors';
import { sleep } from '../common/wait';
import { formatIndividualAddress } from '../frames/address';
import { BROADCAST } from '../frames/tpci';
import { checkNotSecured } from './access';
import type { Client } from './client';
import { describeGateway } from './gateway-info';
import { FIND_TIMEOUT, findInProgrammingMode } from './programming-mode';
import { RemoteDevice } from './remote-device';
import { restart } from './restart';

const SERIAL_TIMEOUT = 1500;
/** A device needs a moment to store its new address. */
const SETTLE_TIME = 200;

/** The address of the device with this serial number, or `undefined` if it answers neither of two questions. */
export async function findBySerial(
  client: Client,
  serial: number,
  signal: AbortSignal,
): Promise<number | undefined> {
  let address: number | undefined;
  for (let attempt = 0; attempt < 2 && address === undefined; attempt++) {
    const question = { service: 'IndividualAddressSerialNumber_Read', serial } as const;
    await client.ask(question, { timeout: SERIAL_TIMEOUT, signal }, ({ apdu, frame }) => {
      if (apdu.service === 'IndividualAddressSerialNumber_Response' && apdu.serial === serial)
        address = frame.source;
      return address !== undefined;
    });
  }
  return address;
}

function failure(code: KnxError['code'], message: string, address: number): KnxError {
  return new KnxError(code, message, { details: { address: formatIndividualAddress(address) } });
}

/** Who holds an address, if anyone does. A tunnel that is not in use answers nobody, and still owns its address. */
async function holderOf(client: Client, address: number, signal: AbortSignal): Promise<string | undefined> {
  if (address === client.port.address) return 'this connection';
  const gateway = await describeGateway(client.port, signal);
  const name = formatIndividualAddress(address);
  if (gateway?.tunnels.some((tunnel) => tunnel.address === name)) return 'a tunnel of the gateway';
  if (gateway?.individualAddress === name) return 'the gateway';
  return (await RemoteDevice.use(client, address, signal, (device) => device.exists()))
    ? 'another device'
    : undefined;
}

function occupied(address: number, holder: string): KnxError {
  const message = `${formatIndividualAddress(address)} is the address of ${holder}; nothing was changed`;
  return failure('ADDRESS_OCCUPIED', message, address);
}

/** Says why a device has not taken an address. The usual reason is that it is in secure mode. */
async function notTaken(
  client: Client,
  previous: number,
  address: number,
  signal: AbortSignal,
): Promise<unknown> {
  try {
    await RemoteDevice.use(client, previous, signal, checkNotSecured);
  } catch (error) {
    if (error instanceof KnxError && error.code === 'TOOL_KEY_REQUIRED') return error;
  }
  const [from, to] = [previous, address].map(formatIndividualAddress);
  const message = `the device that had ${from} does not answer at ${to}: it may have kept its address, or ${to} may not belong to its line`;
  return failure('NOT_VERIFIED', message, address);
}

/** Gives an address to the one device in programming mode, and ends that mode. Resolves with its previous address. */
export function setAddress(client: Client, address: number, signal: AbortSignal): Promise<number> {
  return client.inTurn(BROADCAST, signal, async () => {
    const holder = await holderOf(client, address, signal);
    // This comes last, so that nobody has time to press another button before the write.
    const listening = await findInProgrammingMode(client, FIND_TIMEOUT, signal);
    const [previous] = listening;
    if (holder && previous !== address && listening.length < 2) throw occupied(address, holder);
    if (previous === undefined)
      throw failure('NO_DEVICE', 'no device is in programming mode: press its programming button', address);
    if (listening.length > 1) {
      const addresses = listening.map(formatIndividualAddress);
      const message = `${addresses.length} devices are in programming mode (${addresses.join(', ')}), and all would take the address; nothing was changed`;
      throw new KnxError('SEVERAL_DEVICES', message, { details: { addresses } });
    }
    if (previous !== address) {
      await client.broadcast({ service: 'IndividualAddress_Write', address }, signal);
      await sleep(SETTLE_TIME, { signal });
    }
    const verified = await RemoteDevice.use(client, address, signal, async (device) => {
      if (!(await device.exists())) return false;
      await restart(device);
      return true;
    });
    if (!verified) throw await notTaken(client, previous, address, signal);
    return previous;
  });
}

/** Gives an address to the device with this serial number. Resolves with its previous address. */
export function setAddressBySerial(
  client: Client,
  address: number,
  serial: number,
  signal: AbortSignal,
): Promise<number> {
  return client.inTurn(BROADCAST, signal, async () => {
    const previous = await findBySerial(client, serial, signal);
    if (previous === undefined) {
      const message = `no device with the serial number ${serial.toString(16).padStart(12, '0')} answers`;
      throw failure('NO_DEVICE', message, address);
    }
    if (previous === address) return previous;
    const holder = await holderOf(client, address, signal);
    if (holder) throw occupied(address, holder);
    await client.broadcast(
      { service: 'IndividualAddressSerialNumber_Write', serial, address, reserved: 0 },
      signal,
    );
    await sleep(SETTLE_TIME, { signal });
    if ((await findBySerial(client, serial, signal)) !== address)
      throw await notTaken(client, previous, address, signal);
    return previous;
  });
}
