import type { Command } from 'commander';
import type { Keyring } from '../secure';
import { withPassword } from './password';
import { blameSetting, placeOf } from './settings';
import { UsageError } from './usage';

const PASSWORD_VARIABLE = 'KNX_KEYRING_PASSWORD';

export interface KeyringFlags {
  keyring?: string;
  keyringPassword?: string;
}

/** `use` says what this command does with a keyring. */
export function addKeyringOptions(command: Command, use: string): Command {
  return command
    .option('--keyring <file>', `a .knxkeys file from ETS: ${use}`)
    .option('--keyring-password <text>', `password of the keyring (or ${PASSWORD_VARIABLE})`);
}

export async function keyringOf({ keyring, keyringPassword }: KeyringFlags): Promise<Keyring | undefined> {
  if (keyring === undefined) {
    if (keyringPassword !== undefined) throw new UsageError('--keyring-password needs --keyring');
    return undefined;
  }
  const { loadKeyring } = await import('../secure');
  return withPassword((attempt) => loadKeyring(keyring, attempt), keyringPassword, {
    what: 'keyring',
    flag: '--keyring-password',
    variable: PASSWORD_VARIABLE,
  }).catch((error: unknown) => blameSetting('keyring', error));
}

/** For a command that only shows what a keyring holds: one from the settings is not worth asking for its password. */
export async function keyringAtHand(flags: KeyringFlags): Promise<Keyring | undefined> {
  const password = flags.keyringPassword ?? process.env[PASSWORD_VARIABLE];
  return placeOf('keyring') !== undefined && password === undefined ? undefined : keyringOf(flags);
}
