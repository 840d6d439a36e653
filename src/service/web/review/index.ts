// The routes of the Review view. All are the owner's.
import { TrafficEvidence } from '../../../building/traffic/evidence';
import { HttpError } from '../../http/messages';
import { cursorOf, get, post, textOf, type Endpoints, type Fields } from '../endpoint';
import type { PageOptions } from '../options';
import type { Source } from '../source';
import type { ReviewState } from './protocol';
import type { Review, ReviewHost } from './review';

/** The evidence takes about 2 KiB for an address. Planning a larger project would also hold up the link for seconds. */
const MOST_ADDRESSES = 5000;

/** Gathers the traffic from the start. It is all that runs before the owner looks. */
function gather({ live, options: { addressBook } }: Source, signal: AbortSignal): ReviewHost['traffic'] {
  if (!addressBook || !('details' in addressBook)) return 'noProject';
  if (addressBook.addresses.length > MOST_ADDRESSES) return 'tooLarge';
  const traffic = new TrafficEvidence((address) => addressBook.get(address) !== undefined);
  const subscription = live!.control.connection.on('cemi', (message) => traffic.add(message));
  signal.addEventListener('abort', () => subscription.off());
  return traffic;
}

export function reviewEndpoints(
  source: Source,
  { building }: PageOptions,
  signal: AbortSignal,
): Endpoints | undefined {
  if (!source.live || !building) return undefined;
  const { file, reload } = building;
  if (file === undefined)
    return source.live.control.members.length > 0
      ? { review: get(['cursor'], (): ReviewState => ({})) }
      : undefined;
  const host = { source, file, reload, signal, traffic: gather(source, signal) };
  let loading: Promise<Review> | undefined;
  const on =
    (handle: (review: Review, fields: Fields) => unknown) =>
    async (fields: Fields): Promise<unknown> =>
      handle(await (loading ??= import('./review').then(({ Review }) => new Review(host))), fields);
  const look = (known: string[], handle: Parameters<typeof on>[0]): Endpoints[string] =>
    get(known, on(handle));
  const decide = (known: string[], handle: Parameters<typeof on>[0]): Endpoints[string] =>
    post(
      ['version', ...known],
      on((review, fields) => {
        // Another process may run on the same file, and would send what was confirmed here.
        if (source.live!.control.readOnly)
          throw new HttpError(403, 'READ_ONLY', 'the page is read-only; nothing was changed or sent');
        return handle(review, fields);
      }),
    );
  return {
    review: look(['cursor'], (review, fields) => review.state(cursorOf(fields))),
    'review/device': look(['id'], (review, fields) => review.details(textOf(fields, 'id'))),
    'review/decide': decide(
      ['action', 'ids', 'pattern', 'except', 'option', 'other', 'as', 'values'],
      (review, fields) => review.decide(fields),
    ),
    'review/accept': decide(['keys'], (review, fields) => review.accept(fields)),
    'review/undo': decide([], (review, fields) => review.undo(fields)),
    'review/try': decide(['id', 'command', 'value', 'confirmed', 'at'], (review, fields) =>
      review.try(fields),
    ),
    'review/watch': look(['except'], (review, fields) => review.watched(fields)),
    'review/watch/start': post(
      [],
      on((review) => review.watch()),
    ),
    'review/watch/add': decide(['key', 'except'], (review, fields) => review.addWatched(fields)),
  };
}
