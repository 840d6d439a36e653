import { render } from 'preact';
import type { Session } from '../protocol.js';
import { App, page, shownView } from './app.js';
import { isRefusal, post, reasonOf } from './client.js';
import { askToSignIn, codeInUrl, takeCodeInUrl } from './login.js';
import { onRedraw, redraw } from './redraw.js';
import { house } from './rooms/house.js';
import { go, narrow } from './route.js';
import { isOwner, session } from './session.js';
import { store } from './store.js';

const POLL = 200;
const POLL_WHEN_IDLE = 1000;

/** The server may have changed its mind about this browser. */
let sessionIsOld = true;

async function refresh(): Promise<void> {
  if (sessionIsOld) Object.assign(session, { rooms: undefined }, await post<Session>('session', {}));
  sessionIsOld = false;
  // A link pairs also a browser that is signed in already, as it may have another role.
  if (codeInUrl()) return signIn();
  const inRooms = shownView() === 'rooms';
  // The family does without the telegrams, and so does a phone that shows the rooms.
  if (isOwner() && !(inRooms && narrow.matches)) await store.refresh();
  if (inRooms) await house.refresh();
}

async function signIn(): Promise<void> {
  sessionIsOld = true;
  await askToSignIn();
}

/** One that was revoked must not go on showing the house. */
function signInAnew(error: unknown): Promise<void> {
  if (!isRefusal(error, 'TOKEN_REQUIRED') && !isRefusal(error, 'TOO_MANY_TRIES')) throw error;
  session.role = session.rooms = session.views = store.lost = store.health = undefined;
  return signIn();
}

// The page asks again only when it is done with the last answer, so a slow one is never sent more than it can take.
async function poll(): Promise<never> {
  for (;;) {
    try {
      await refresh().catch(signInAnew);
      store.lost = undefined;
    } catch (error) {
      sessionIsOld = true;
      store.lost = reasonOf(error);
    }
    // Not awaited, since a fault in drawing must not end the updates.
    void redraw();
    const idle = store.lost || document.hidden;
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
addEventListener('hashchange', () => {
  takeCodeInUrl();
  void redraw();
});
narrow.addEventListener('change', () => void redraw());
document.addEventListener('keydown', (event) => void onKey(event));
void redraw();
void poll();
