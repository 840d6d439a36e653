import { InvalidArgumentError, Option, type Command } from 'commander';
import { DEFAULTS } from '../gateway/settings';
import { MAX_CHANNELS } from '../server/limits';
import { endpointIn, type SharingSettings } from '../service/settings';
import { withPassword } from './password';
import { integerFrom, UsageError } from './usage';

export interface ClientFlags {
  clientKeyring?: string;
  clientUser?: number;
  clientPassword?: string;
  deviceAuthentication?: string;
}

const PASSWORD_VARIABLE = 'KNX_CLIENT_PASSWORD';
const CODE_VARIABLE = 'KNX_DEVICE_AUTHENTICATION';

function endpoint(text: string): string {
  try {
    endpointIn('listen', text);
    return text;
  } catch {
    throw new InvalidArgumentError('Expected ADDRESS or ADDRESS:PORT.');
  }
}

const listOf = (text: string): string[] => text.split(',').map((entry) => entry.trim());

/** The secrets that clients must have, from the flags, the environment or a terminal. */
export async function clientSecrets(flags: ClientFlags): Promise<SharingSettings> {
  const { clientKeyring: file, clientUser } = flags;
  if (flags.deviceAuthentication !== undefined && clientUser === undefined)
    throw new UsageError('--device-authentication needs --client-user');
  if (file !== undefined) {
    const { loadKeyring } = await import('../secure');
    const source = { what: "clients' keyring", flag: '--client-password', variable: PASSWORD_VARIABLE };
    return {
      clientKeyring: await withPassword(
        (attempt) => loadKeyring(file, attempt),
        flags.clientPassword,
        source,
      ),
    };
  }
  if (clientUser === undefined) {
    if (flags.clientPassword !== undefined)
      throw new UsageError('--client-password needs --client-user or --client-keyring');
    return {};
  }
  const clientPassword = flags.clientPassword ?? process.env[PASSWORD_VARIABLE];
  const deviceAuthentication = flags.deviceAuthentication ?? process.env[CODE_VARIABLE];
  if (!clientPassword) throw new UsageError(`--client-user needs --client-password or ${PASSWORD_VARIABLE}`);
  if (!deviceAuthentication)
    throw new UsageError(`--client-user needs --device-authentication or ${CODE_VARIABLE}`);
  return { clientPassword, deviceAuthentication };
}

/**
 * Adds the flags of the shared tunnel. `listen` describes that flag. With a `prefix`, those that could be taken for
 * flags of the link itself have longer names.
 */
export function addSharingOptions(command: Command, listen: string, prefix = ''): Command {
  const count = integerFrom(1, MAX_CHANNELS);
  return command
    .option('--listen <address[:port]>', listen, endpoint)
    .option(
      '--allow <networks>',
      'serve only these, such as 192.168.1.0/24,127.0.0.1',
      (text, earlier?: string[]) => [...(earlier ?? []), ...listOf(text)],
    )
    .option(
      '--tunnels <count|addresses>',
      `the tunnels that it offers (default: ${DEFAULTS.tunnels})`,
      (text) => (text.includes('.') ? listOf(text) : count(text)),
    )
    .option(
      `--${prefix ? `${prefix}phys-addr` : 'address'} <address>`,
      `its individual address (default: ${DEFAULTS.address})`,
    )
    .option(`--${prefix}name <text>`, 'the name that searches show')
    .option(`--${prefix}routing [group[:port]]`, 'also be a router, on the interface of --listen', endpoint)
    .option(`--${prefix}discovery`, 'answer multicast searches (default: except on loopback)')
    .option(`--no-${prefix}discovery`, 'do not answer them')
    .option('--report-outages', 'answer heartbeats with an error while the bus is down')
    .optionsGroup('KNX IP Secure for clients:')
    .addOption(
      new Option('--client-keyring <file>', 'be the gateway of this keyring').conflicts('clientUser'),
    )
    .option('--client-user <id>', 'or have this one user', integerFrom(1, 127))
    .option('--client-password <text>', `password of that keyring or user (or ${PASSWORD_VARIABLE})`)
    .option(
      '--device-authentication <text>',
      `the code that proves the gateway to that user (or ${CODE_VARIABLE})`,
    )
    .option('--allow-plain', 'offer a secure upstream without IP Secure');
}
