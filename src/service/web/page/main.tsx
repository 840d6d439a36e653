import { render } from 'preact';
import { App, page, shownView } from './app.js';
import { isRefusal, reasonOf } from './client.js';
import { askForToken } from './login.js';
import { onRedraw, redraw } from './redraw.js';
import { house } from './rooms/house.js';
import { go, narrow, viewInUrl } from './route.js';
import { store } from './store.js';

const POLL = 200;
const POLL_WHEN_IDLE = 1000;

async function refresh(): Promise<void> {
  // A phone that shows the rooms does without the telegrams.
  if (narrow.matches && page.hasRooms !== false && (shownView() ?? viewInUrl() ?? 'rooms') === 'rooms') {
    try {
      store.streaming = false;
      await house.refresh();
      page.hasRooms = true;
      page.home ??= 'rooms';
      return;
    } catch (error) {
      if (!isRefusal(error, 'NOT_FOUND')) throw error;
    }
  }
  await store.refresh();
  const offer = store.latest?.rooms;
  page.hasRooms = offer !== undefined;
  page.home ??= offer === 'first' ? 'rooms' : 'telegrams';
  if (shownView() === 'rooms') await house.refresh();
}

// The page asks again only when it is done with the last answer, so a slow one is never sent more than it can take.
async function poll(): Promise<never> {
  for (let refusals = 0; ;) {
    try {
      await refresh();
      store.lost = undefined;
      refusals = 0;
    } catch (error) {
      if (isRefusal(error, 'TOKEN_REQUIRED')) {
        await askForToken(refusals++ > 0);
        continue;
      }
      store.lost = reasonOf(error);
    }
    // Not awaited, since a fault in drawing must not end the updates.
    void redraw();
    const idle = store.lost || document.hidden || (!store.streaming && house.gatewayAway);
    await new Promise((resolve) => setTimeout(resolve, idle ? POLL_WHEN_IDLE : POLL));
  }
}

async function onKey(event: KeyboardEvent): Promise<void> {
  const target = event.target as HTMLElement;
  if (event.ctrlKey || event.metaKey || event.altKey || target.closest('dialog')) return;
  const search = event.key === '/' && !target.matches('input, select');
  if (!search && !(event.key === 'Escape' && target.closest('aside'))) return;
  event.preventDefault();
  if (shownView() !== page.list) await go(`#${page.list}`);
  document.querySelector<HTMLElement>(`#${page.list} ${search ? '[type=search]' : '.list'}`)?.focus();
}

onRedraw(() => render(<App />, document.getElementById('page')!));
addEventListener('hashchange', () => void redraw());
narrow.addEventListener('change', () => void redraw());
document.addEventListener('keydown', (event) => void onKey(event));
void redraw();
void poll();
