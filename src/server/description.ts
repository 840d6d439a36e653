import { BlockList } from 'node:net';
import { networkInterfaces } from 'node:os';
import { FAMILY, type Description, type ServiceFamily, type TunnelSlot } from '../frames/dib';
import { HEADER_SIZE } from '../frames/header';
import { HPAI_SIZE, type Endpoint } from '../frames/hpai';
import type { Medium } from './contracts';
import { ANY_ADDRESS, type ServerSettings } from './settings';

/** A coupler between IP and twisted pair. */
export const MASK_VERSION = 0x091a;

const TWISTED_PAIR = 2;
const SELECT = { PROGRAMMING_MODE: 1, MAC_ADDRESS: 2, SERVICE: 3, BLOCKS: 4 } as const;
const MANDATORY = 0x80;

/** Every description block of the gateway that listens at `local`. */
export function describe(
  settings: ServerSettings,
  local: Endpoint,
  served: ServiceFamily[],
  slots: TunnelSlot[],
  { connected, maxApduLength }: Medium,
): Description {
  // Clients tell gateways apart by serial number, so two servers must not share one.
  const serial = Buffer.from([0x02, ...local.address.split('.').slice(1).map(Number), 0, 0]);
  serial.writeUInt16BE(local.port, 4);
  const families = served.toSorted((a, b) => a.family - b.family);
  const secured = [
    ...(settings.security?.tunnelling ? families.map(({ family }) => ({ family, version: 1 })) : []),
    ...(settings.security?.routing ? [{ family: FAMILY.ROUTING, version: 1 }] : []),
  ];
  return {
    device: {
      medium: TWISTED_PAIR,
      programmingMode: false,
      individualAddress: settings.address,
      projectId: 0,
      serialNumber: serial.toString('hex'),
      multicastAddress: settings.routing ? settings.group.address : ANY_ADDRESS,
      macAddress: serial.toString('hex'),
      name: settings.name,
    },
    families: [
      { family: FAMILY.CORE, version: 2 },
      ...families,
      ...(settings.routing ? [{ family: FAMILY.ROUTING, version: 1 }] : []),
      ...(secured.length > 0 ? [{ family: FAMILY.SECURITY, version: 1 }] : []),
    ],
    securedFamilies: secured.length > 0 ? secured : undefined,
    extendedDevice: { busConnected: connected, maxApduLength, maskVersion: MASK_VERSION },
    tunnels: { maxApduLength, slots },
  };
}

/** Whether the parameters of a well-formed extended search select this gateway. */
export function isSelected(search: Buffer, { device, families = [] }: Description): boolean {
  const end = search.readUInt16BE(4);
  for (let at = HEADER_SIZE + HPAI_SIZE; at < end; at += search.readUInt8(at)) {
    const type = search.readUInt8(at + 1);
    const data = search.subarray(at + 2, at + search.readUInt8(at));
    switch (type & ~MANDATORY) {
      case SELECT.PROGRAMMING_MODE:
        return false;
      case SELECT.MAC_ADDRESS:
        if (data.toString('hex') !== device?.macAddress) return false;
        break;
      case SELECT.SERVICE:
        if (!families.some(({ family, version }) => family === data[0] && version >= (data[1] ?? 0)))
          return false;
        break;
      case SELECT.BLOCKS:
        break;
      default:
        if (type & MANDATORY) return false;
    }
  }
  return true;
}

/** Our endpoint as `client` reaches it. On all addresses, that is the one in its subnet, if there is one. */
export function endpointFor(local: Endpoint, client: Endpoint): Endpoint {
  if (local.address !== ANY_ADDRESS) return local;
  const near = Object.values(networkInterfaces())
    .flatMap((entries = []) => entries)
    .find(({ family, address, cidr }) => {
      if (family !== 'IPv4' || !cidr) return false;
      const subnet = new BlockList();
      subnet.addSubnet(address, Number(cidr.split('/')[1]));
      return subnet.check(client.address);
    });
  return { address: near?.address ?? ANY_ADDRESS, port: local.port };
}
