import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { networkInterfaces } from 'node:os';
import { KnxError, messageOf } from '../../common/errors';
import { show } from '../../common/text';
import type { NodeSettings } from './messages';

/** Throws if the node could not work here. matter.js starts without IPv6, and is then never found. */
export async function checkNetwork({ port, interface: name }: NodeSettings): Promise<void> {
  const all = networkInterfaces();
  if (name !== undefined && !all[name])
    throw new KnxError(
      'UNKNOWN_INTERFACE',
      `matter-interface: the network interface ${show(name)} is not up`,
    );
  const addresses = name === undefined ? Object.values(all).flat() : all[name]!;
  if (!addresses.some((address) => address?.family === 'IPv6' && !address.internal))
    throw new KnxError(
      'NETWORK_ERROR',
      `Matter needs IPv6 on the local network, and ${name ?? 'this machine'} has no IPv6 address; switch IPv6 on, and in Docker use the host's network`,
    );
  // The port also keeps a second service away from the pairings, and cannot go stale as a lock file does.
  const socket = createSocket('udp6');
  try {
    await once(socket.bind(port), 'listening');
  } catch (cause) {
    const taken = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE';
    const why = taken ? 'another program has it; stop that, or set matter-port' : messageOf(cause);
    throw new KnxError('PORT_UNAVAILABLE', `cannot use UDP port ${port}: ${why}`, { cause });
  } finally {
    await once(socket.close(), 'close');
  }
}
