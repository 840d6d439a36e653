import type { FunctionComponent } from 'preact';
import { Matter } from './controllers/matter.js';
import { Phones } from './pairing/phones.js';
import { Review } from './review/view.js';

/** The owner's further views, by their name in the URL and on the tab. One is offered if the server has it. */
export const OWNER_VIEWS: Readonly<Record<string, FunctionComponent>> = {
  review: Review,
  phones: Phones,
  matter: Matter,
};
