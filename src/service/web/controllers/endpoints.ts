import { whole } from '../../../common/options';
import { HttpError } from '../../http/messages';
import type { MatterOwner } from '../../matter-pairing';
import { qrRows } from '../../qr';
import { field, get, post, type Endpoints } from '../endpoint';
import type { PageOptions } from '../options';

/** The routes by which the owner sees to Matter's controllers. */
export function matterEndpoints(_source: unknown, { matter }: PageOptions): Endpoints | undefined {
  if (!matter) return undefined;
  const bridge = (): MatterOwner => {
    const running = matter();
    if (!running) throw new HttpError(503, 'CLOSED', 'the Matter bridge is not running');
    return running;
  };
  return {
    matter: get([], async () => {
      const details = bridge().details();
      return { ...details, rows: details.code && (await qrRows(details.code.qr)) };
    }),
    'matter/open': post([], () => bridge().openWindow()),
    'matter/remove': post(['index'], (fields) =>
      bridge().removeController(field(fields, 'index', whole(1, 254))),
    ),
    'matter/reset': post([], () => bridge().reset()),
  };
}
