import type { TunnelEnd, TunnelInfo } from './contracts';

interface TunnelEvents {
  on(name: 'tunnelOpened', listener: (tunnel: TunnelInfo) => void): unknown;
  on(name: 'tunnelClosed', listener: (tunnel: TunnelInfo, reason: TunnelEnd) => void): unknown;
}

/** Tells of the clients that come and go. */
export function narrateTunnels(
  server: TunnelEvents,
  what: 'simulator' | 'gateway',
  say: (line: string) => void,
): void {
  const endings: Record<TunnelEnd, string> = {
    disconnected: 'the client disconnected',
    connectionLost: 'its TCP connection ended',
    noAck: 'the client did not acknowledge',
    noHeartbeat: 'no heartbeat for 120 s',
    hangUp: 'hung up',
    reboot: 'rebooted',
    closed: `the ${what} stopped`,
  };
  server.on('tunnelOpened', ({ address, protocol, client }) =>
    say(`Tunnel ${address} opened by ${client} over ${protocol.toUpperCase()}.`),
  );
  server.on('tunnelClosed', ({ address }, reason) => say(`Tunnel ${address} closed: ${endings[reason]}.`));
}

/** What a server offers, in words. */
export function servicesOf(
  { security }: { readonly security: { readonly tunnelling: boolean; readonly routing: boolean } },
  routing: boolean,
): string {
  return [
    security.tunnelling ? 'secure TCP tunnels' : 'UDP and TCP tunnels',
    ...(routing ? [security.routing ? 'secure routing' : 'routing'] : []),
  ].join(', ');
}
