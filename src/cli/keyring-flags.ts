import type { Command } from 'commander';
import type { Keyring } from '../secure';
import { openKeyring } from './keyring';
import { UsageError } from './usage';

export interface KeyringFlags {
  keyring?: string;
  keyringPassword?: string;
}

/** `use` says what this command does with a keyring. */
export function addKeyringOptions(command: Command, use: string): Command {
  return command
    .option('--keyring <file>', `a .knxkeys file from ETS: ${use}`)
    .option('--keyring-password <text>', 'password of the keyring (or KNX_KEYRING_PASSWORD)');
}

export async function keyringOf({ keyring, keyringPassword }: KeyringFlags): Promise<Keyring | undefined> {
  if (keyring !== undefined) return (await openKeyring(keyring, keyringPassword)).keyring as Keyring;
  if (keyringPassword !== undefined) throw new UsageError('--keyring-password needs --keyring');
  return undefined;
}
