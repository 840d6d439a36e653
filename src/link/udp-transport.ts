import type { Socket } from 'node:dgram';
import { KnxError } from '../common/errors';
import { closeUdp, openUdp } from '../common/udp';
import { HEADER_SIZE, SERVICE_TYPE } from '../frames/header';
import { formatEndpoint, sameEndpoint, type Endpoint } from '../frames/hpai';
import type { LinkPlan, OpenTransport, Transport } from './contracts';
import {
  ipv4Interfaces,
  isMulticast,
  isOnOtherInterface,
  localAddressFor,
  networkError,
  resolveHost,
} from './network';
import { RoutingInterface } from './routing-interface';
import { TIMING } from './timing';

type Target = Pick<LinkPlan, 'host' | 'port' | 'interface'>;

// The default hop limit of KNX routers.
const MULTICAST_TTL = 16;
const ROUTING_RECEIVE_BUFFER = 1 << 20;

/** A socket on a port of its own, for frames to one gateway or to the multicast group. */
export function udpTransport(target: Target): OpenTransport {
  return async (listener, signal) => {
    const remote: Endpoint = { address: await resolveHost(target.host, signal), port: target.port };
    let opened: Socket | undefined;
    try {
      const address = await localAddressFor(remote, target.interface);
      opened = await openUdp({ address, literalsOnly: true });
      if (isMulticast(remote.address)) {
        opened.setMulticastInterface(address);
        opened.setMulticastTTL(MULTICAST_TTL);
      }
    } catch (error) {
      if (opened) await closeUdp(opened);
      throw networkError(`cannot reach ${formatEndpoint(remote)}`, error);
    }
    const socket = opened;
    socket.on('message', (bytes, from) => listener.frame(bytes, from));
    const close = (): Promise<void> => closeUdp(socket.removeAllListeners('message'));
    const { address, port } = socket.address();
    return {
      protocol: 'udp',
      local: { address, port },
      remote,
      socket,
      send(frame, to = remote, sent) {
        try {
          socket.send(frame, to.port, to.address, sent);
        } catch (error) {
          sent?.(error as Error);
        }
      },
      linger(milliseconds) {
        socket.unref();
        setTimeout(() => void close(), milliseconds).unref();
      },
      close,
    };
  };
}

/** Joins a multicast group on one interface, sharing the port with other programs of this host. */
async function joinGroup(group: Endpoint, localAddress: string): Promise<Socket> {
  // Bound to the group, the socket cannot take unicast meant for a server on this host. Windows forbids that.
  const address = process.platform === 'win32' ? undefined : group.address;
  const socket = await openUdp({ address, port: group.port, reuseAddr: true, literalsOnly: true });
  try {
    socket.addMembership(group.address, localAddress);
  } catch (error) {
    await closeUdp(socket);
    throw error;
  }
  try {
    socket.setRecvBufferSize(ROUTING_RECEIVE_BUFFER);
  } catch {
    // The system's own size does for a bus.
  }
  return socket;
}

/** Joins again, and says whether the system took that. It refuses while the socket is a member. */
function joinsAgain(socket: Socket, group: Endpoint, localAddress: string): boolean {
  try {
    socket.addMembership(group.address, localAddress);
    return true;
  } catch {
    return false;
  }
}

/** Searches come from anywhere, such as a container. Any other KNXnet/IP frame to the group is a router's. */
function isRouted(bytes: Buffer): boolean {
  return bytes[0] === HEADER_SIZE && (bytes[2] ?? 0) >= SERVICE_TYPE.ROUTING_INDICATION >> 8;
}

/**
 * Listens to a multicast group and sends to it from a second socket. That socket's port tells our looped-back
 * frames from those of other programs on this host, and lets a knxd on this host hear us.
 */
export function multicastTransport(target: Target): OpenTransport {
  const home = new RoutingInterface(target.interface);
  return async (listener, signal): Promise<Transport> => {
    const group: Endpoint = { address: target.host, port: target.port };
    const chosen = await home.pick(group, (error) => listener.problem?.(error));
    let interfaces = ipv4Interfaces();
    // A router may address ROUTING_BUSY to the sender alone, so this socket is heard as well.
    const sender = await udpTransport({ ...target, interface: chosen })(listener, signal);
    const { local } = sender;
    const receiver = await joinGroup(group, local.address).catch(async (error: unknown) => {
      await sender.close();
      throw networkError(`cannot join ${formatEndpoint(group)} on ${local.address}`, error);
    });
    receiver.on('message', (bytes, from) => {
      if (sameEndpoint(from, local)) return;
      // Linux hands over the group's traffic of every interface on which any program has joined it.
      if (isOnOtherInterface(from.address, local.address, interfaces)) return listener.dropped('foreignHost');
      if (isRouted(bytes)) home.heard();
      listener.frame(bytes, from);
    });

    const refusesMembers = !joinsAgain(receiver, group, local.address);
    let checkedAt = performance.now();
    let failure: KnxError | undefined;
    let open = true;
    const fail = (message: string): void => {
      failure = new KnxError('LINK_LOST', message);
      if (open) listener.failed(failure);
    };
    // The system reports no error for a pulled cable or a lost membership, neither when sending nor when listening.
    const check = (): void => {
      checkedAt = performance.now();
      try {
        interfaces = ipv4Interfaces();
      } catch {
        return;
      }
      if (!interfaces.some(({ address }) => address === local.address))
        fail(`the address ${local.address} is gone from this host`);
      else if (refusesMembers && joinsAgain(receiver, group, local.address))
        fail(`the network interface of ${local.address} was created anew`);
    };
    const watch = setInterval(() => {
      check();
      home.better(group).then(
        (better) => better && fail(`the route to ${group.address} now takes the interface ${better.name}`),
        () => {},
      );
    }, TIMING.interfaceCheck);

    return {
      ...sender,
      linger: undefined,
      send(frame, to, sent) {
        if (performance.now() - checkedAt > TIMING.interfaceFresh) check();
        if (failure) sent?.(failure);
        else sender.send(frame, to, sent);
      },
      async close() {
        open = false;
        clearInterval(watch);
        receiver.removeAllListeners('message');
        await Promise.all([sender.close(), closeUdp(receiver)]);
      },
    };
  };
}
