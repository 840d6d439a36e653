import { matterEndpoints } from './controllers/endpoints';
import type { Endpoints } from './endpoint';
import type { PageOptions } from './options';
import { reviewEndpoints } from './review';
import type { Source } from './source';

/** Gives the routes of a view, or nothing if this server has no such view. `signal` aborts when the page closes. */
type OwnerView = (source: Source, options: PageOptions, signal: AbortSignal) => Endpoints | undefined;

/** The owner's further views, by the name that `page/owner-views.ts` has for them. */
export const OWNER_VIEWS: Readonly<Record<string, OwnerView>> = {
  matter: matterEndpoints,
  review: reviewEndpoints,
};
