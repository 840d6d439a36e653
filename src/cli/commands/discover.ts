import type { Command } from 'commander';
import { KnxError } from '../../common/errors';
import { discover } from '../../connection/discover';
import type { Gateway } from '../../link/discovery';
import { parseGateway } from '../../service/link-settings';
import { addKeyringOptions, keyringAtHand, type KeyringFlags } from '../keyring-flags';
import { withoutSettings } from '../settings';
import { formatTable } from '../table';
import { jsonLine } from '../telegram-output';
import { examples, integerFrom } from '../usage';

interface Flags extends KeyringFlags {
  gateway?: string;
  interface?: string;
  timeout: number;
  json?: boolean;
}

const HEADER = ['Name', 'Gateway', 'Address', 'Tunnel', 'Routing', 'TCP', 'Security', 'Free'];

function securityOf({ security, tunnelling, routing }: Gateway): string {
  if (!security.tunnelling && !security.routing) return security.supported ? 'off' : 'no';
  if (tunnelling && !security.tunnelling) return 'required for routing';
  return routing && !security.routing ? 'required for tunnels' : 'required';
}

function row(gateway: Gateway): string[] {
  const { name, ipAddr, ipPort, individualAddress, tunnelling, routing, tcp, freeTunnels, tunnels } = gateway;
  return [
    name,
    `${ipAddr}:${ipPort}`,
    individualAddress,
    ...[tunnelling, routing, tcp].map((offered) => (offered ? 'yes' : 'no')),
    securityOf(gateway),
    freeTunnels === null ? 'unknown' : `${freeTunnels} of ${tunnels.length}`,
  ];
}

async function search(host: string | undefined, flags: Flags): Promise<void> {
  const named = host ?? flags.gateway;
  const where = named === undefined ? {} : parseGateway(named);
  const keyring = await keyringAtHand(flags);
  const gateways = await discover({ ...where, interface: flags.interface, timeout: flags.timeout });
  const known = (gateway: Gateway): boolean | undefined =>
    keyring?.interfaces.some((entry) => entry.host === gateway.individualAddress);

  if (flags.json)
    process.stdout.write(jsonLine(gateways.map((gateway) => ({ ...gateway, inKeyring: known(gateway) }))));
  if (gateways.length === 0) {
    const hint =
      'no gateway answered; multicast does not cross routers, VPNs or Docker, so try knxwire discover HOST';
    throw new KnxError('NO_GATEWAY', named === undefined ? hint : `no answer from ${named}`);
  }
  if (flags.json) return;
  const rows = gateways.map((gateway) => [
    ...row(gateway),
    ...(keyring ? [known(gateway) ? 'yes' : 'no'] : []),
  ]);
  process.stdout.write(formatTable([[...HEADER, ...(keyring ? ['In keyring'] : [])], ...rows]));
}

export function register(program: Command): void {
  const command = program
    .command('discover')
    .description('search every network interface for gateways, or describe one')
    .argument('[host[:port]]', 'the one gateway to ask')
    .option('-g, --gateway <host[:port]>', 'the same as a flag')
    .option('--interface <name>', 'search only this network interface')
    .option('--timeout <ms>', 'how long to wait for answers', integerFrom(1, 3_600_000), 3000)
    .option('--json', 'print a JSON array');
  // A search is for finding gateways other than the usual one.
  withoutSettings(command, 'gateway', 'interface');
  addKeyringOptions(command, 'show which gateways it has tunnels of')
    .addHelpText('after', examples('knxwire discover', 'knxwire discover 192.168.1.10 --json'))
    .action(search);
}
