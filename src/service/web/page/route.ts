// The place on the page is the URL's fragment, so it needs nothing of the server or of a proxy.
import { redraw } from './redraw.js';

/** As in the style sheet: below this width, the side panel's cards are views of their own. */
export const narrow = matchMedia('(max-width: 899px)');

export const viewInUrl = (): string => location.hash.split('/')[0]!.slice(1);

/** The path of a room. The empty one stands for the devices that have no room. */
export function roomInUrl(): string | undefined {
  try {
    return location.hash.startsWith('#rooms/') ? decodeURIComponent(location.hash.slice(7)) : undefined;
  } catch {
    return undefined;
  }
}

export const linkToRoom = (path: string): string =>
  `#rooms/${encodeURIComponent(path).replaceAll('%2F', '/')}`;

export function go(link: string): Promise<void> {
  if (link !== location.hash) history.pushState(null, '', link);
  return redraw();
}
