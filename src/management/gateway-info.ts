import { KnxError } from '../common/errors';
import type { Port } from '../core/port';
import { formatIndividualAddress } from '../frames/address';
import { IP_PID, OBJECT_TYPE, PID } from '../frames/properties';
import { FEATURE } from '../frames/services';
import type { IpSide, LinkPlan } from '../link/contracts';
import { findGateways, type Gateway } from '../link/discovery';
import { tcpTransport } from '../link/tcp-transport';
import { udpTransport } from '../link/udp-transport';
import { identifierOf, numberOf } from './info';
import { LocalManagement } from './local-management';
import { manufacturerName } from './manufacturers';
import { formatMask } from './masks';
import type { GatewayInfo } from './types';

const DESCRIPTION_TIMEOUT = 1500;
const NAME_LENGTH = 30;
const MAX_TUNNELS = 255;
const IP_METHODS = new Map<number | null, GatewayInfo['ipMethod']>([
  [1, 'manual'],
  [2, 'BootP'],
  [4, 'DHCP'],
  [8, 'AutoIP'],
]);

const { DEVICE, KNXNET_IP } = OBJECT_TYPE;
const PROPERTIES = {
  address: [KNXNET_IP, IP_PID.INDIVIDUAL_ADDRESS],
  overflowsToIp: [KNXNET_IP, IP_PID.OVERFLOWS_TO_IP],
  overflowsToKnx: [KNXNET_IP, IP_PID.OVERFLOWS_TO_KNX],
  sentToIp: [KNXNET_IP, IP_PID.SENT_TO_IP],
  sentToKnx: [KNXNET_IP, IP_PID.SENT_TO_KNX],
  ipAddress: [KNXNET_IP, IP_PID.IP_ADDRESS],
  subnetMask: [KNXNET_IP, IP_PID.SUBNET_MASK],
  defaultGateway: [KNXNET_IP, IP_PID.DEFAULT_GATEWAY],
  ipMethod: [KNXNET_IP, IP_PID.IP_METHOD],
  macAddress: [KNXNET_IP, IP_PID.MAC_ADDRESS],
  multicastAddress: [KNXNET_IP, IP_PID.MULTICAST_ADDRESS],
  serial: [DEVICE, PID.SERIAL_NUMBER],
  manufacturer: [DEVICE, PID.MANUFACTURER],
  mask: [DEVICE, PID.DEVICE_DESCRIPTOR],
  maxApdu: [DEVICE, PID.MAX_APDU_LENGTH],
} as const;

type Facts = Partial<Record<keyof typeof PROPERTIES | 'name' | 'tunnels', Buffer>>;

function tunnelOf(port: Port): IpSide | undefined {
  return port.link?.kind === 'tunnel' ? port.link.ip : undefined;
}

function targetOf({ remote, transport }: IpSide): Pick<LinkPlan, 'host' | 'port' | 'interface'> {
  return { host: remote.address, port: remote.port, interface: transport.local.address };
}

/** The description of the gateway that our tunnel goes through, if there is one and it gives it. */
export async function describeGateway(port: Port, signal: AbortSignal): Promise<Gateway | undefined> {
  const tunnel = tunnelOf(port);
  if (!tunnel) return undefined;
  const found = await findGateways({ ...targetOf(tunnel), timeout: DESCRIPTION_TIMEOUT }, signal).catch(
    () => [],
  );
  signal.throwIfAborted();
  return found[0];
}

/** Reads an array in parts that every gateway has room for. */
async function readArray(
  channel: LocalManagement,
  property: number,
  most: number,
  step: number,
): Promise<Buffer | undefined> {
  const length = Math.min(most, numberOf(await channel.read(KNXNET_IP, property, 0), 2) ?? 0);
  const parts: Buffer[] = [];
  for (let start = 1; start <= length; start += step) {
    const part = await channel.read(KNXNET_IP, property, start, Math.min(step, length - start + 1));
    if (!part) return undefined;
    parts.push(part);
  }
  return parts.length > 0 ? Buffer.concat(parts) : undefined;
}

/** Fills in `facts` as far as it gets, and gives the reason if that is not all the way. */
async function readLocally(tunnel: IpSide, facts: Facts, signal: AbortSignal): Promise<string | null> {
  const open = (tunnel.transport.protocol === 'tcp' ? tcpTransport : udpTransport)(targetOf(tunnel));
  try {
    await LocalManagement.use(open, signal, async (channel) => {
      for (const [name, [objectType, property]] of Object.entries(PROPERTIES))
        facts[name as keyof Facts] = await channel.read(objectType, property);
      facts.name = await readArray(channel, IP_PID.FRIENDLY_NAME, NAME_LENGTH, 10);
      facts.tunnels = await readArray(channel, IP_PID.TUNNEL_ADDRESSES, MAX_TUNNELS, 5);
    });
    return Object.values(facts).some(Boolean) ? null : 'the gateway refuses every property of its own';
  } catch (error) {
    if (signal.aborted || !(error instanceof KnxError)) throw error;
    return error.message;
  }
}

function ipv4Of(bytes: Buffer | undefined): string | null {
  return bytes?.length === 4 && bytes.some(Boolean) ? bytes.join('.') : null;
}

function addressesOf(bytes: Buffer | undefined): string[] | undefined {
  if (!bytes || bytes.length % 2 !== 0) return undefined;
  return Array.from({ length: bytes.length / 2 }, (_, index) =>
    formatIndividualAddress(bytes.readUInt16BE(2 * index)),
  );
}

/** Asks in three ways, since few gateways offer them all: description, tunnelling features and local device management. */
export async function readGatewayInfo(port: Port, signal: AbortSignal): Promise<GatewayInfo> {
  const { link } = port;
  const tunnel = tunnelOf(port);
  if (!link) throw new KnxError('LINK_LOST', 'the gateway cannot be asked while the link is down');
  if (!tunnel)
    throw new KnxError('NO_GATEWAY', 'only a tunnel has a gateway to ask: connect to its IP address');

  const gateway = await describeGateway(port, signal);
  const facts: Facts = {};
  const problem = await readLocally(tunnel, facts, signal);
  const feature = async (id: number): Promise<Buffer | undefined> => {
    signal.throwIfAborted();
    return link.readFeature?.(id);
  };
  // The feature tells what this tunnel carries, which may be less than the device itself takes.
  const maxApduLength = numberOf(await feature(FEATURE.MAX_APDU_LENGTH), 2) ?? numberOf(facts.maxApdu, 2);
  const manufacturerId = numberOf(facts.manufacturer ?? (await feature(FEATURE.MANUFACTURER)), 2) || null;
  const mask = numberOf(facts.mask ?? (await feature(FEATURE.DEVICE_DESCRIPTOR)), 2);
  const described = gateway?.tunnels.length ? gateway.tunnels.map(({ address }) => address) : null;
  return {
    name: facts.name?.toString('latin1').split('\0')[0] || (gateway?.name ?? null),
    address: addressesOf(facts.address)?.[0] ?? gateway?.individualAddress ?? null,
    tunnelAddresses: addressesOf(facts.tunnels) ?? described,
    serialNumber: identifierOf(facts.serial ?? (gateway && Buffer.from(gateway.serialNumber, 'hex'))),
    mask: mask === null ? null : formatMask(mask),
    manufacturerId,
    manufacturer: manufacturerName(manufacturerId),
    maxApduLength,
    busConnected: port.busConnected,
    ipAddress: ipv4Of(facts.ipAddress) ?? tunnel.remote.address,
    subnetMask: ipv4Of(facts.subnetMask),
    defaultGateway: ipv4Of(facts.defaultGateway),
    ipMethod: IP_METHODS.get(numberOf(facts.ipMethod, 1)) ?? null,
    macAddress: identifierOf(facts.macAddress)?.replace(/..(?!$)/g, '$&:') ?? null,
    multicastAddress: ipv4Of(facts.multicastAddress) ?? (gateway?.routing ? gateway.multicastAddress : null),
    overflowsToIp: numberOf(facts.overflowsToIp, 2),
    overflowsToKnx: numberOf(facts.overflowsToKnx, 2),
    sentToIp: numberOf(facts.sentToIp, 4),
    sentToKnx: numberOf(facts.sentToKnx, 4),
    problem:
      problem && gateway?.security.tunnelling
        ? `${problem}; a secure gateway opens it only to its management password, which knxwire does not use`
        : problem,
  };
}
