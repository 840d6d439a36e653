import { DEVICE_KINDS, type DeviceKind, type OptionDescription, optionsOf } from '../../devices/kinds';
import { PURPOSES, purposesOf } from '../../devices/purpose';
import { ID } from '../check';
import { FORMAT, VERSION } from '../plan';

type Schema = Readonly<Record<string, unknown>>;

const ADDRESS: Schema = { $ref: '#/definitions/address' };
const ADDRESSES: Schema = { anyOf: [ADDRESS, { type: 'array', items: ADDRESS }] };
/** YAML takes a name such as 101 for a number, and the reader takes it as it stands. */
const TEXT = ['string', 'number', 'null'];

const closed = (properties: Schema, required: readonly string[] = []): Schema => ({
  type: 'object',
  properties,
  ...(required.length > 0 && { required }),
  additionalProperties: false,
});

function addressKeys({ keys, types, flow }: NonNullable<OptionDescription['addresses']>): Schema {
  const all: Readonly<Record<string, Schema>> = {
    ga:
      flow === 'report'
        ? { ...ADDRESSES, description: 'Gives the state.' }
        : { ...ADDRESS, description: 'Takes the commands.' },
    status_ga: { ...ADDRESSES, description: 'Gives the state. Of a list, the first is read.' },
    listen_ga: { ...ADDRESSES, description: 'Central commands, which are only listened to.' },
    dpt: {
      type: ['string', 'number'],
      description: 'The datapoint type.',
      ...(types.length > 0 && { examples: types }),
    },
    invert: { type: 'boolean' },
  };
  return Object.fromEntries(keys.map((key) => [key, all[key] ?? {}]));
}

/** The tables say in words what a setting must be. Where those words name no plain type, any value passes here. */
function settingSchema(expected: string): Schema {
  const description = `Must be ${expected}.`;
  const choices = /^one of (.*)/.exec(expected)?.[1]?.split(', ');
  if (choices)
    return {
      description,
      enum: choices.map((word) => (/^(true|false|\d+)$/.test(word) ? (JSON.parse(word) as unknown) : word)),
    };
  if (expected === 'true or false') return { description, type: 'boolean' };
  if (/\bor\b/.test(expected)) return { description };
  return /\bnumber\b|milliseconds/.test(expected) ? { description, type: 'number' } : { description };
}

function optionsSchema(kind: DeviceKind): Schema {
  const properties: Record<string, unknown> = {};
  for (const { name, expected, addresses } of optionsOf(kind)) {
    if (name === 'purpose') properties[name] = { enum: [...purposesOf(kind), null] };
    else if (!addresses) properties[name] = settingSchema(expected);
    else if (addresses.main) Object.assign(properties, addressKeys(addresses));
    else properties[name] = { anyOf: [ADDRESS, closed(addressKeys(addresses))] };
  }
  return closed(properties);
}

/** The JSON Schema of a building file, from the tables of the devices. */
export function buildingSchema(): Schema {
  const device = closed(
    {
      id: {
        type: TEXT,
        pattern: ID.source,
        description: 'Unique. By default it is made of the first address.',
      },
      name: { type: TEXT },
      room: { type: TEXT, description: 'The levels are parted by slashes: Ground floor/Kitchen.' },
      kind: { enum: DEVICE_KINDS },
      purpose: { enum: [...PURPOSES, null], description: 'What the device is for.' },
      hidden: {
        type: ['boolean', 'null'],
        description: 'With true, programs have it and front ends do not.',
      },
      favourite: { type: ['boolean', 'null'], description: 'With true, front ends show it first.' },
      sure: {
        type: 'boolean',
        default: true,
        description: 'With false, the device is shown and takes no command.',
      },
      why: { type: TEXT, description: 'What the device rests on, and what is in doubt.' },
      options: { type: 'object' },
    },
    ['kind', 'options'],
  );
  const byKind = DEVICE_KINDS.map((kind) => ({
    if: { properties: { kind: { const: kind } }, required: ['kind'] },
    // oxlint-disable-next-line unicorn/no-thenable -- the word is JSON Schema's
    then: { properties: { purpose: { enum: [...purposesOf(kind), null] }, options: optionsSchema(kind) } },
  }));
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'A building file of knxwire',
    ...closed(
      {
        format: { const: FORMAT },
        version: { const: VERSION },
        devices: { type: 'array', items: { ...device, allOf: byKind } },
        unused: {
          type: ['array', 'null'],
          items: ADDRESS,
          description: 'The group addresses that no device has.',
        },
      },
      ['devices'],
    ),
    definitions: {
      address: {
        type: ['string', 'integer'],
        description: 'A group address such as 1/0/10, or its name in the address book.',
      },
    },
  };
}
