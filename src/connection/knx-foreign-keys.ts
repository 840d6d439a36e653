import { isIPv4 } from 'node:net';
import { KnxError } from '../common/errors';
import type { Logger } from '../common/log';
import { editDistance } from '../common/near';
import { show } from '../common/text';

const GATEWAY_WORDS = ['host', 'gateway', 'ip', 'ipaddr', 'ipaddress', 'address'];
const ROUTING = 'so this connection uses routing, and reaches the bus only through a KNX IP router';

function plain(name: string): string {
  return name
    .toLowerCase()
    .replace(/[^a-z]/g, '')
    .replace('ll', 'l');
}

/** Short words are too easily one letter from another. */
function isNear(key: string, name: string): boolean {
  const most = name.length < 6 ? 0 : name.length < 10 ? 1 : 2;
  return editDistance(plain(key), plain(name), most) <= most;
}

/**
 * Programs written for `knx` pass their whole configuration, so a key that we do not know cannot be an error as
 * such. This finds those that would send telegrams the wrong way in silence.
 */
export function checkForeignKeys(options: object, known: readonly string[], log: Logger): void {
  const { ipAddr } = options as { ipAddr?: unknown };
  if (ipAddr == null && 'ipAddr' in options) log.warn(`the option ipAddr is ${ipAddr}, ${ROUTING}`);
  for (const [key, value] of Object.entries(options).filter(([name]) => !known.includes(name))) {
    if (/^(keyring|secure$|security$)/i.test(key)) {
      const message = `there is no option ${show(key)}; use secure: { keyring, password }`;
      throw new KnxError('INVALID_OPTION', message);
    }
    if (ipAddr === undefined && GATEWAY_WORDS.includes(plain(key)))
      throw new KnxError('INVALID_OPTION', `there is no option ${show(key)}; the gateway is given as ipAddr`);
    const namesGateway =
      GATEWAY_WORDS.some((word) => isNear(key, word)) || (typeof value === 'string' && isIPv4(value));
    const meant = known.find((name) => isNear(key, name));
    if (ipAddr == null && namesGateway)
      log.warn(`the option ${show(key)} is ignored; did you mean ipAddr? There is none, ${ROUTING}`);
    else if (meant) log.warn(`the option ${show(key)} is ignored; did you mean ${meant}?`);
  }
}
