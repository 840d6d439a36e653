import { Component, type ComponentChildren, type VNode } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { capitalised } from './format.js';
import { Addresses } from './installer/addresses.js';
import { Bus, linkFacts } from './installer/bus.js';
import { Inspector } from './installer/inspector.js';
import { Telegrams } from './installer/telegrams.js';
import { Login } from './login.js';
import { OWNER_VIEWS } from './owner-views.js';
import { Question } from './question.js';
import { house } from './rooms/house.js';
import { Rooms } from './rooms/view.js';
import { go, narrow, viewInUrl } from './route.js';
import { isOwner, session } from './session.js';
import { failingInWords, statusOf } from './status.js';
import { store } from './store.js';
import { language, say } from './words.js';

type View = string;

const INSTALLER_VIEWS = ['telegrams', 'addresses', 'control', 'bus'];

export const page: {
  /** The last view that was not a card of the side panel. */
  list: View;
} = { list: 'telegrams' };

const isPanel = (view: View): boolean => view === 'control' || view === 'bus';

/** Those that this browser is offered. The server refuses it the others. */
const views = (): View[] => [
  ...(session.rooms ? ['rooms'] : []),
  // On a phone, the last ones are out of sight.
  ...(session.views ?? []),
  ...(isOwner() ? INSTALLER_VIEWS : []),
];

export function shownView(): View | undefined {
  if (!session.role) return undefined;
  const home =
    session.rooms === 'first' || (session.rooms && narrow.matches) || !isOwner() ? 'rooms' : 'telegrams';
  const view = views().includes(viewInUrl()) ? viewInUrl() : home;
  return isPanel(view) && !narrow.matches ? page.list : view;
}

/** Draws its content only while it is shown. Out of sight, the content keeps its filters and its text. */
class WhileShown extends Component<{ shown: boolean; children: ComponentChildren }> {
  override shouldComponentUpdate({ shown }: { shown: boolean }): boolean {
    return shown;
  }

  override render(): ComponentChildren {
    return this.props.shown && this.props.children;
  }
}

export function App(): VNode {
  const view = shownView();
  if (view && !isPanel(view)) page.list = view;
  const inRooms = (view ?? 'rooms') === 'rooms';
  const shownLanguage = inRooms ? language : 'en';
  const { tone, state, warning } = statusOf(shownLanguage);
  const title = warning ? `${state} · knxwire` : 'knxwire';
  useLayoutEffect(() => {
    document.title = title;
    document.documentElement.lang = shownLanguage;
  }, [title, shownLanguage]);
  const readOnly = inRooms
    ? house.readOnly
    : store.server?.readOnly && store.latest?.link.mode !== 'recording';
  const OwnerView = session.views?.includes(view!) && OWNER_VIEWS[view!];
  const panelShows = (card: View): boolean => (narrow.matches ? view === card : !inRooms && !OwnerView);

  return (
    <div class="page" data-view={view ?? 'none'}>
      <header>
        <h1>
          <img src="icon.svg" alt="" width="24" height="24" />
          knxwire
        </h1>
        <nav aria-label={say('Views', {}, shownLanguage)} hidden={views().length < 2}>
          {views().map((each) => (
            <button
              key={each}
              class={isPanel(each) ? 'narrow' : ''}
              lang={each === 'rooms' ? language : 'en'}
              aria-current={each === view}
              onClick={() => void go(`#${each}`)}
            >
              {each === 'rooms' ? say('Rooms') : capitalised(each)}
            </button>
          ))}
        </nav>
        <span id="gateway">{inRooms ? '' : linkFacts()}</span>
        <span id="read-only" class="pill" hidden={!readOnly}>
          {say('Read-only', {}, shownLanguage)}
        </span>
        <span id="link" class={`pill ${tone}`} role="status">
          {state}
        </span>
      </header>
      <p id="banner" class={tone} role="alert">
        {warning || null}
      </p>
      <p id="failing" class="unsure" role="status">
        {failingInWords(shownLanguage) || null}
      </p>
      {/* What a view has drawn must not outlast a sign-in that is revoked. */}
      <main key={session.role}>
        <WhileShown shown={view === 'rooms'}>
          <Rooms />
        </WhileShown>
        <WhileShown shown={view === 'telegrams'}>
          <Telegrams />
        </WhileShown>
        <WhileShown shown={view === 'addresses'}>
          <Addresses />
        </WhileShown>
        {OwnerView && (
          <section key={view} id={view} class="owner-view" aria-label={capitalised(view!)}>
            <OwnerView />
          </section>
        )}
        <aside>
          <WhileShown shown={panelShows('control')}>
            <Inspector />
          </WhileShown>
          <WhileShown shown={panelShows('bus')}>
            <Bus />
          </WhileShown>
        </aside>
      </main>
      <Login />
      <Question />
    </div>
  );
}
