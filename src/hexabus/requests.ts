import { isDeepStrictEqual } from 'node:util';
import { show } from '../common/text';
import type { Conversation } from './conversation';
import { DESCRIPTOR_SPAN, Eid, eidsInBitmap, isDescriptor } from './eids';
import { hasCode, HexabusError } from './errors';
import {
  datatypeIn,
  readEnvelope,
  safeGeneration,
  type EndpointInfoPacket,
  type Envelope,
  type InfoPacket,
  type Packet,
} from './packet';
import { GENERATIONS, type DataType, type Generation, type TypedValue } from './values';

export interface EndpointDescription {
  eid: number;
  datatype: DataType | 'Undefined';
  /** For a descriptor, such as EID 0, the name of the device. */
  description: string;
  /** Only present after a probe. */
  writable?: boolean;
}

/** `confirmed`: the endpoint then held the value. `sent`: the device did not object, if it heard at all. */
export type WriteResult = 'confirmed' | 'sent';

function request(device: Conversation, type: 'query' | 'epquery', eid: number): Promise<Envelope> {
  const answer = type === 'query' ? 'info' : 'epinfo';
  return device.ask({
    what: `the ${type === 'query' ? 'query' : 'endpoint query'} of EID ${eid}`,
    each: [{ type, eid }],
    accept: (reply) => (reply.type === answer && reply.eid === eid ? reply : undefined),
  });
}

async function orAbsent<T>(answer: Promise<T>): Promise<T | undefined> {
  try {
    return await answer;
  } catch (error) {
    if (hasCode(error, 'DEVICE_UNKNOWN_EID')) return undefined;
    throw error;
  }
}

async function read(device: Conversation, reply: Envelope): Promise<Packet> {
  return readEnvelope(reply, device.generation ?? safeGeneration(reply) ?? (await learnGeneration(device)));
}

async function eidsAt(device: Conversation, base: number): Promise<number[]> {
  const reply = await request(device, 'query', base);
  if (datatypeIn(reply, 'A') !== 'UInt32') {
    throw new HexabusError('UNEXPECTED_REPLY', `${device.name} has no UInt32 descriptor at EID ${base}`);
  }
  return eidsInBitmap(base, (readEnvelope(reply) as InfoPacket<'UInt32'>).value);
}

export async function learnGeneration(device: Conversation): Promise<Generation> {
  if (device.generation) return device.generation;
  // Program control is a UInt8 in both generations, so its type code tells them apart.
  const control = await orAbsent(request(device, 'epquery', Eid.programControl));
  const told = control && GENERATIONS.find((generation) => datatypeIn(control, generation) === 'UInt8');
  if (told) return device.learn(told);
  // A device that runs no programs may still have a value whose code and size fit only one generation.
  for (const eid of await eidsAt(device, Eid.descriptor)) {
    if (!isDescriptor(eid)) await orAbsent(request(device, 'query', eid));
    if (device.generation) return device.generation;
  }
  throw new HexabusError(
    'GENERATION_UNKNOWN',
    `nothing that ${device.name} answers shows its generation: set it to A or B`,
  );
}

export async function query(device: Conversation, eid: number): Promise<TypedValue> {
  const { datatype, value } = (await read(device, await request(device, 'query', eid))) as InfoPacket;
  return { datatype, value } as TypedValue;
}

export async function queryEndpoint(device: Conversation, eid: number): Promise<EndpointDescription> {
  const { datatype, description } = (await read(
    device,
    await request(device, 'epquery', eid),
  )) as EndpointInfoPacket;
  return { eid, datatype, description };
}

/** The WRITE goes out once: some endpoints toggle or count, and a repeat would do that twice. */
export async function write(
  device: Conversation,
  eid: number,
  typed: TypedValue,
  verify: boolean,
): Promise<WriteResult> {
  if (typed.datatype !== 'UInt32') await learnGeneration(device);
  const what = `the write to EID ${eid}`;
  const exchange = { what, once: [{ type: 'write', eid, ...typed } as const], repeatOnError: false };
  if (!verify) {
    await device.attempt({ ...exchange, each: [], accept: () => undefined }, 1);
    return 'sent';
  }
  let held: InfoPacket | undefined;
  const result = await device.attempt<WriteResult>({
    ...exchange,
    each: [{ type: 'query', eid }],
    accept(reply) {
      if (reply.type !== 'info' || reply.eid !== eid) return undefined;
      // Without a generation the write was a UInt32, which nothing ambiguous can confirm.
      held = readEnvelope(reply, device.generation) as InfoPacket;
      const same = held.value === typed.value || isDeepStrictEqual(held.value, typed.value);
      return same && held.datatype === typed.datatype ? 'confirmed' : undefined;
    },
  });
  if (result) return result;
  if (!held) throw device.silence(`the check of ${what}, which may or may not have arrived,`);
  throw new HexabusError(
    'NOT_CONFIRMED',
    `EID ${eid} of ${device.name} holds ${show(held.value)} after a write of ${show(typed.value)}`,
    { details: { ...device.peer, eid, value: held.value } },
  );
}

/** A device checks for read-only before it checks the type, so a write of the wrong type tells without writing. */
async function probeWritable(device: Conversation, { eid, datatype }: EndpointDescription): Promise<boolean> {
  await learnGeneration(device);
  const wrong = datatype === 'UInt8' ? 'UInt32' : 'UInt8';
  try {
    return await device.ask<never>({
      what: `the probe of EID ${eid}`,
      each: [{ type: 'write', eid, datatype: wrong, value: 1 }],
      accept: () => undefined,
    });
  } catch (error) {
    if (hasCode(error, 'DEVICE_READ_ONLY')) return false;
    if (hasCode(error, 'DEVICE_WRONG_DATATYPE')) return true;
    throw error;
  }
}

export async function queryEids(
  device: Conversation,
  count: number,
  probe: boolean,
): Promise<EndpointDescription[]> {
  const endpoints: EndpointDescription[] = [];
  for (let base = 0; base < count; base += DESCRIPTOR_SPAN) {
    // Early firmware has only the first descriptor.
    const eids = base === 0 ? await eidsAt(device, base) : await orAbsent(eidsAt(device, base));
    // A later descriptor that lists only itself says nothing new.
    for (const eid of (eids ?? []).filter((each) => each < count && (each === 0 || !isDescriptor(each)))) {
      const endpoint = await queryEndpoint(device, eid);
      if (probe) endpoint.writable = eid !== Eid.descriptor && (await probeWritable(device, endpoint));
      endpoints.push(endpoint);
    }
  }
  return endpoints;
}
