import { loadKeyring } from './keyring/keyring';

export type { Keyring, KeyringInterface, TunnelCredentials } from './keyring/keyring';
export type { SecureKey, SecureOptions } from './options';
export { loadKeyring };

export default { loadKeyring };
