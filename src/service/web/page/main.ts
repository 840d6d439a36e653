import { AddressView } from './address-view.js';
import { reasonOf, Refused, useToken } from './client.js';
import { byId, isShown, onSubmit, setText } from './dom.js';
import { Inspector } from './inspector.js';
import { RoomsView } from './rooms/view.js';
import { Status } from './status.js';
import { Store } from './store.js';
import { TelegramView } from './telegram-view.js';

const POLL = 200;
const POLL_WHEN_IDLE = 1000;

const tabs = [...document.querySelectorAll<HTMLButtonElement>('nav button')];
// As in the style sheet: below this width, the side panel's cards are tabs too.
const narrow = matchMedia('(max-width: 899px)');

const store = new Store();
const status = new Status(store);
const inspector = new Inspector(store, () => {
  if (narrow.matches) showView('control');
  else if (listView === 'rooms') showView('addresses');
  else draw();
  byId('inspector').scrollIntoView({ block: 'nearest' });
  // The next Tab then reaches the control.
  byId('address-name').focus({ preventScroll: true });
});
const telegrams = new TelegramView(store, inspector);
const addresses = new AddressView(store, inspector);
const rooms = new RoomsView({ store, openAddress: (address) => void inspector.find(address) });

function draw(): void {
  if (isShown(byId('rooms'))) rooms.draw();
  if (isShown(byId('telegrams'))) telegrams.draw();
  if (isShown(byId('addresses'))) addresses.draw();
  inspector.draw();
  status.draw();
}

let listView = 'telegrams';

function showView(view: string): void {
  if (view !== 'control' && view !== 'bus') listView = view;
  document.body.dataset.view = view;
  for (const tab of tabs) tab.ariaCurrent = String(tab.value === view);
  draw();
}

/** The Rooms view is there only with a building. A page that is loaded again comes back to the view that it had. */
function offerViews(first: boolean): void {
  const offer = store.latest?.rooms;
  tabs.find(({ value }) => value === 'rooms')!.hidden = !offer;
  const named = tabs.find(({ value, hidden }) => !hidden && `#${value}` === location.hash)?.value;
  const kept = named === 'control' || named === 'bus' ? undefined : named;
  if (first && (kept ?? offer === 'first')) showView(kept ?? 'rooms');
  else if (!offer && listView === 'rooms') showView('telegrams');
}

function onKey(event: KeyboardEvent): void {
  const target = event.target as HTMLElement;
  if (event.ctrlKey || event.metaKey || event.altKey || target.closest('dialog')) return;
  const search = event.key === '/' && !target.matches('input, select');
  if (!search && !(event.key === 'Escape' && target.closest('aside'))) return;
  event.preventDefault();
  showView(listView);
  byId(listView)
    .querySelector<HTMLElement>(search ? '[type=search]' : '.list')!
    .focus();
}

function askForToken(again: boolean): Promise<void> {
  const dialog = byId<HTMLDialogElement>('login');
  setText(byId('login-error'), again ? 'That token is wrong.' : '');
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener('close', () => resolve(), { once: true }));
}

// The page asks again only when it is done with the last answer, so a slow one is never sent more than it can take.
async function poll(): Promise<never> {
  for (let refusals = 0; ;) {
    try {
      const first = !store.latest;
      await store.refresh();
      offerViews(first);
      if (isShown(byId('rooms'))) await rooms.refresh();
      store.lost = undefined;
      refusals = 0;
    } catch (error) {
      if (error instanceof Refused && error.code === 'TOKEN_REQUIRED') {
        await askForToken(refusals++ > 0);
        continue;
      }
      store.lost = reasonOf(error);
    }
    // Outside the loop's own turn, where a fault in drawing would end the updates.
    queueMicrotask(draw);
    await new Promise((resolve) =>
      setTimeout(resolve, store.lost || document.hidden ? POLL_WHEN_IDLE : POLL),
    );
  }
}

for (const tab of tabs) {
  tab.addEventListener('click', () => {
    showView(tab.value);
    history.replaceState(null, '', `#${listView}`);
  });
}
narrow.addEventListener('change', () => showView(listView));
document.addEventListener('keydown', onKey);
onSubmit(byId('login-form'), () => {
  const box = byId<HTMLInputElement>('token');
  useToken(box.value);
  box.value = '';
  byId<HTMLDialogElement>('login').close();
});
useToken();
showView(listView);
void poll();
