import type { Socket } from 'node:dgram';
import { KnxError } from '../common/errors';
import { closeUdp, openUdp } from '../common/udp';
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
      close() {
        socket.removeAllListeners('message');
        return closeUdp(socket);
      },
    };
  };
}

/** Joins a multicast group on one interface, sharing the port with other programs of this host. */
export async function joinGroup(group: Endpoint, localAddress: string): Promise<Socket> {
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

/**
 * Listens to a multicast group and sends to it from a second socket. That socket's port tells our looped-back
 * frames from those of other programs on this host, and lets a knxd on this host hear us.
 */
export function multicastTransport(target: Target): OpenTransport {
  return async (listener, signal): Promise<Transport> => {
    // A router may address ROUTING_BUSY to the sender alone, so this socket is heard as well.
    const sender = await udpTransport(target)(listener, signal);
    const { local, remote } = sender;
    const receiver = await joinGroup(remote, local.address).catch(async (error: unknown) => {
      await sender.close();
      throw networkError(`cannot join ${formatEndpoint(remote)} on ${local.address}`, error);
    });
    let interfaces = ipv4Interfaces();
    receiver.on('message', (bytes, from) => {
      if (sameEndpoint(from, local)) return;
      // Linux hands over the group's traffic of every interface on which any program has joined it.
      if (isOnOtherInterface(from.address, local.address, interfaces)) listener.dropped('foreignHost');
      else listener.frame(bytes, from);
    });
    // Nothing else would tell a program that only listens that its membership is gone.
    const watch = setInterval(() => {
      interfaces = ipv4Interfaces();
      if (interfaces.some(({ address }) => address === local.address)) return;
      listener.failed(new KnxError('LINK_LOST', `the address ${local.address} is gone from this host`));
    }, TIMING.interfaceCheck);
    return {
      ...sender,
      async close() {
        clearInterval(watch);
        receiver.removeAllListeners('message');
        await Promise.all([sender.close(), closeUdp(receiver)]);
      },
    };
  };
}
