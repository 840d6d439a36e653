import { PID } from '../frames/properties';
import { toolKeyRequired } from './dialogue';
import { familyOf, hasProperties } from './masks';
import type { Askable, RemoteDevice } from './remote-device';

// Every link, coupler and device carries standard frames, so we ask for no more than fits into one.
const PROPERTY_ROOM = 10;
const MEMORY_ROOM = 12;
const EXTENDED_MEMORY_ROOM = 10;
const MAX_ELEMENTS_A_READ = 15;
export const LAST_ELEMENT = 0xfff;
/** What a secure device may give as its mask version to a client without its key. */
const HIDDEN_MASK = 0xffff;
/** Access levels from this one on need no key. */
const FREE_LEVEL = 3;

/** The data; `null` if the device refuses; `undefined` if it does not answer. */
export type Reading = Buffer | null | undefined;

/** Reads elements of a property with one request, or writes them and gives what the device reads back. */
export function accessProperty(
  device: Askable,
  object: number,
  property: number,
  { start = 1, count = 1, data }: { start?: number; count?: number; data?: Buffer } = {},
): Promise<Reading> {
  const fields = { object, property, start, count };
  return device.ask(
    data ? { service: 'PropertyValue_Write', ...fields, data } : { service: 'PropertyValue_Read', ...fields },
    (response) => {
      if (response.service !== 'PropertyValue_Response') return undefined;
      if (response.object !== object || response.property !== property) return undefined;
      if (response.count === 0) return null;
      if (response.start !== start) return undefined;
      return response.count === count && response.data.length > 0 ? response.data : null;
    },
  );
}

/** Reads as much memory as one request can: at most `length` bytes. */
export function readMemoryPart(device: RemoteDevice, address: number, length: number): Promise<Reading> {
  const extended = address > 0xffff;
  const count = extended
    ? Math.min(length, EXTENDED_MEMORY_ROOM)
    : Math.min(length, MEMORY_ROOM, 0x10000 - address);
  return device.ask(
    { service: extended ? 'MemoryExtended_Read' : 'Memory_Read', count, address },
    (response) => {
      if (response.service !== 'Memory_Response' && response.service !== 'MemoryExtended_ReadResponse')
        return undefined;
      if (response.address !== address) return undefined;
      const granted = 'count' in response ? response.count === count : response.returnCode < 0x80;
      return granted && response.data.length === count ? response.data : null;
    },
  );
}

/**
 * Throws `TOOL_KEY_REQUIRED` for a device in secure mode. No plain service says so. But such a device describes its
 * programming mode as free to read, and still refuses to give it.
 */
export async function checkNotSecured(device: RemoteDevice): Promise<void> {
  const mask = await device.connect();
  if (mask === HIDDEN_MASK) throw toolKeyRequired(device.address);
  if (!hasProperties(familyOf(mask).layout)) return;
  const [object, property] = [0, PID.PROGRAMMING_MODE];
  if ((await accessProperty(device, object, property)) !== null) return;
  const free = await device.ask(
    { service: 'PropertyDescription_Read', object, property, index: 0 },
    (response) =>
      response.service === 'PropertyDescription_Response' && response.object === object
        ? response.property === property && response.maxCount > 0 && response.readLevel >= FREE_LEVEL
        : undefined,
  );
  if (free) throw toolKeyRequired(device.address);
}

async function demand(device: RemoteDevice, reading: Reading, what: string): Promise<Buffer> {
  if (reading) return reading;
  await checkNotSecured(device);
  throw reading === null
    ? device.error('DEVICE_REFUSED', `refuses to give ${what}: it does not exist, or it is protected`)
    : device.error('DEVICE_TIMEOUT', `does not answer when asked for ${what}`);
}

/** Reads `count` elements of a property, or all from `start` on, in as many requests as it takes. */
export async function readProperty(
  device: RemoteDevice,
  object: number,
  property: number,
  start: number,
  count: number | undefined,
): Promise<Buffer> {
  const what = `property ${property} of object ${object}`;
  let end = start + (count ?? 1);
  if (count === undefined) {
    // Element 0 is the number of elements. Some devices have it only for arrays.
    const size = await accessProperty(device, object, property, { start: 0 });
    if (size === undefined) return demand(device, size, what);
    if (size?.length === 2) end = Math.min(size.readUInt16BE(0), LAST_ELEMENT) + 1;
  }
  const parts: Buffer[] = [];
  // The first element shows how many fit into a frame.
  for (let at = start, most = 1; at < end;) {
    const wanted = Math.min(most, end - at);
    const part = await demand(
      device,
      await accessProperty(device, object, property, { start: at, count: wanted }),
      what,
    );
    parts.push(part);
    at += wanted;
    most = Math.min(MAX_ELEMENTS_A_READ, Math.max(1, Math.floor((PROPERTY_ROOM * wanted) / part.length)));
  }
  return Buffer.concat(parts);
}

export async function readMemory(device: RemoteDevice, start: number, length: number): Promise<Buffer> {
  const bytes = Buffer.alloc(length);
  for (let done = 0; done < length;) {
    const reading = await readMemoryPart(device, start + done, length - done);
    done += (await demand(device, reading, `its memory at 0x${(start + done).toString(16)}`)).copy(
      bytes,
      done,
    );
  }
  return bytes;
}
