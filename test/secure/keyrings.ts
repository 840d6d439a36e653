// Writes keyrings as ETS lays them out. It shares no code with the reader.
import { createCipheriv, createHash, pbkdf2Sync } from 'node:crypto';

export const PASSWORD = 'Schlüssel ring';
export const DEVICE_CODE = 'device-code';
export const BACKBONE_KEY = Buffer.from('8f1e2d3c4b5a69788796a5b4c3d2e1f0', 'hex');
export const LIGHT_KEY = Buffer.from('a1b2c3d4e5f60718293a4b5c6d7e8f90', 'hex');
export const HEAT_KEY = Buffer.from('5566778899aabbccddeeff0011223344', 'hex');
export const LIGHT = '1/0/1';
export const HEAT = '2/1/0';

const SECRETS = ['Key', 'ToolKey', 'Password', 'Authentication', 'ManagementPassword'];
const derived = new Map();

export const tunnel = (address, host, userId, groups = {}, code = DEVICE_CODE) => [
  'Interface',
  {
    IndividualAddress: address,
    Type: 'Tunneling',
    Host: host,
    ...(userId && { UserID: userId, Password: `tunnel-secret-${userId}`, Authentication: code }),
  },
  Object.entries(groups).map(([Address, Senders]) => ['Group', { Address, Senders }]),
];

export const backbone = (Latency = 200, MulticastAddress = '224.0.23.12') => [
  'Backbone',
  { MulticastAddress, Latency, Key: BACKBONE_KEY },
];

export const GROUPS = [
  'GroupAddresses',
  {},
  [
    ['Group', { Address: 2049, Key: LIGHT_KEY }],
    ['Group', { Address: 4352, Key: HEAT_KEY }],
  ],
];

export const DEVICES = [
  'Devices',
  {},
  [['Device', { IndividualAddress: '1.1.9', ToolKey: Buffer.alloc(16, 7), SequenceNumber: 500 }]],
];

/** The gateway 1.1.0 with two tunnels that are linked to both secured addresses, and one that is not. */
export const TUNNELS = [
  tunnel('1.1.3', '1.1.0', 4),
  tunnel('1.1.1', '1.1.0', 2, { 2049: '1.1.9 1.1.2', 4352: '1.1.9 1.1.2' }),
  tunnel('1.1.2', '1.1.0', 3, { 2049: '1.1.9 1.1.1', 4352: '1.1.9 1.1.1' }),
];

export const HOUSE = [backbone(), ...TUNNELS, GROUPS, DEVICES];

/** Group keys for the two tunnels of a gateway that knows no IP Secure. */
export const DATA_ONLY = [
  tunnel('1.1.1', '1.1.0', 0, { 2049: '1.1.9', 4352: '1.1.9' }),
  tunnel('1.1.2', '1.1.0', 0, { 2049: '1.1.9', 4352: '1.1.9' }),
  GROUPS,
  DEVICES,
];

export function keyringFile(
  elements = HOUSE,
  { password = PASSWORD, project = 'Haus Müller & Söhne', prefix = (length) => [length & 0xff] } = {},
) {
  if (!derived.has(password))
    derived.set(password, pbkdf2Sync(password, '1.keyring.ets.knx.org', 65_536, 16, 'sha256'));
  const key = derived.get(password);
  const Created = '2025-03-01T10:20:30';
  const half = (data) => createHash('sha256').update(data).digest().subarray(0, 16);
  const counted = (text) => [...prefix(Buffer.byteLength(text)), ...Buffer.from(text)];

  function encrypt(secret) {
    let plain = secret;
    if (typeof secret === 'string') {
      const salted = Buffer.from(`8 random${secret}`);
      const size = Math.max(32, (salted.length & ~15) + 16);
      plain = Buffer.alloc(size, size - salted.length).fill(salted, 0, salted.length);
    }
    return createCipheriv('aes-128-cbc', key, half(Created))
      .setAutoPadding(false)
      .update(plain)
      .toString('base64');
  }

  function render([name, fields, children = []], indent) {
    const pairs = Object.entries(fields).map(([field, value]) => [
      field,
      SECRETS.includes(field) ? encrypt(value) : String(value),
    ]);
    const inner = children.map((child) => render(child, `${indent}  `));
    const sorted = pairs.toSorted(([a], [b]) => (a < b ? -1 : 1)).flat();
    const attributes = pairs
      .map(([field, value]) => ` ${field}="${value.replaceAll('&', '&amp;')}"`)
      .join('');
    const body = inner.length ? `>\r\n${inner.map(({ xml }) => xml).join('')}${indent}</${name}>` : ' />';
    return {
      xml: `${indent}<${name}${attributes}${body}\r\n`,
      signed: [1, ...[name, ...sorted].flatMap(counted), ...inner.flatMap(({ signed }) => signed), 2],
    };
  }

  const { xml, signed } = render(
    ['Keyring', { Project: project, CreatedBy: 'knxwire', Created }, elements],
    '',
  );
  const signature = half(Buffer.from([...signed, ...counted(key.toString('base64'))])).toString('base64');
  const root = `Created="${Created}" Signature="${signature}" xmlns="http://knx.org/xml/keyring/1"`;
  return Buffer.from(
    `\ufeff<?xml version="1.0" encoding="utf-8"?>\r\n${xml.replace(`Created="${Created}"`, root)}`,
  );
}
