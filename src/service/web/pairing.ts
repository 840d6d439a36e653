import { isLoopback } from '../../common/loopback';
import { oneOf, rule, secret, TEXT } from '../../common/options';
import { printable } from '../../common/text';
import { PAIRING_TIME, pairingLink } from '../http/invitations';
import { HttpError } from '../http/messages';
import { ROLES } from '../http/roles';
import type { SignIns } from '../http/sign-ins';
import type { WrongTries } from '../http/wrong-tries';
import { qrRows } from '../qr';
import { field, get, post, textOf, type Endpoints } from './endpoint';
import type { PairingCode, SignInList } from './protocol';

const NAME = rule<string>(
  'a text of 1 to 40 characters',
  (value) => typeof value === 'string' && value.trim() !== '' && value.length <= 40,
);
const PAGE = rule<string>(
  'the address of the page',
  (value) => typeof value === 'string' && /^https?:[!-~]{1,500}$/.test(value) && URL.canParse(value),
);

/** The routes by which a browser is paired, and the owner sees to the sign-ins. */
export function pairingEndpoints(
  signIns: SignIns,
  tries: WrongTries,
  remoteUrl: () => string | undefined,
): Endpoints {
  const { invitations } = signIns;
  return {
    // A POST that waits for a tap, so that a link's preview uses nothing up.
    'sign-in': post(
      ['code', 'name'],
      async (fields, { request, response }) => {
        const code = field(fields, 'code', secret(TEXT));
        const name = printable(field(fields, 'name', NAME).trim());
        await invitations.collect();
        signIns.checkRoom();
        const role = tries.attempt(request, code, () => invitations.take(code));
        if (!role) throw new HttpError(401, 'WRONG_CODE', 'the code is wrong, used or expired');
        response.setHeader('set-cookie', await signIns.add(request, name, role));
      },
      'anyone',
    ),
    'sign-ins': get([], (_fields, { caller }): SignInList => ({
      signIns: signIns.list(),
      own: caller?.signIn,
      kept: signIns.kept,
    })),
    'sign-ins/invite': post(['role', 'page'], async (fields): Promise<PairingCode> => {
      const role = field(fields, 'role', oneOf(...ROLES));
      // Only the browser knows the scheme and the path of a proxy. But no phone reaches its "localhost".
      const page = field(fields, 'page', PAGE);
      const url = isLoopback(new URL(page).hostname.replace(/[[\]]/g, '')) ? remoteUrl() : page;
      signIns.checkRoom();
      const code = invitations.make(role);
      const link = pairingLink(url ?? page, code);
      return { code, link, qr: await qrRows(link), expires: Date.now() + PAIRING_TIME, local: !url };
    }),
    'sign-ins/revoke': post(['id'], (fields) => signIns.revoke(textOf(fields, 'id'))),
  };
}
