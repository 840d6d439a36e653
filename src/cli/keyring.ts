import type { SecureOptions } from '../secure/options';
import { withPassword } from './password';

/** Loads the keyring of a command, as the `secure` option of a connection or a simulator. */
export async function openKeyring(file: string, password: string | undefined): Promise<SecureOptions> {
  const { loadKeyring } = await import('../secure');
  const keyring = await withPassword((attempt) => loadKeyring(file, attempt), password, {
    what: 'keyring',
    flag: '--keyring-password',
    variable: 'KNX_KEYRING_PASSWORD',
  });
  return { keyring };
}
