import { Component, type ComponentChildren, type VNode } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { capitalised } from './format.js';
import { Addresses } from './installer/addresses.js';
import { Bus, linkFacts } from './installer/bus.js';
import { Inspector } from './installer/inspector.js';
import { Telegrams } from './installer/telegrams.js';
import { Login } from './login.js';
import { house } from './rooms/house.js';
import { Rooms } from './rooms/view.js';
import { go, narrow, type View, viewInUrl, VIEWS } from './route.js';
import { statusOf } from './status.js';
import { store } from './store.js';
import { language, say } from './words.js';

export const page: {
  /** The view for a URL that names none. The server's first answer decides it. */
  home?: View;
  hasRooms?: boolean;
  /** The last view that was not a card of the side panel. */
  list: View;
} = { list: 'telegrams' };

const isPanel = (view: View): boolean => view === 'control' || view === 'bus';

export function shownView(): View | undefined {
  const view = page.home && (viewInUrl() ?? page.home);
  const shown = view && isPanel(view) && !narrow.matches ? page.list : view;
  return shown === 'rooms' && !page.hasRooms ? 'telegrams' : shown;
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
  const panelShows = (card: View): boolean => (narrow.matches ? view === card : !inRooms);

  return (
    <div class="page" data-view={view ?? 'none'}>
      <header>
        <h1>
          <img src="icon.svg" alt="" width="24" height="24" />
          knxwire
        </h1>
        <nav aria-label={say('Views', {}, shownLanguage)}>
          {VIEWS.filter((each) => view && (each !== 'rooms' || page.hasRooms)).map((each) => (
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
      <main>
        <WhileShown shown={view === 'rooms'}>
          <Rooms />
        </WhileShown>
        <WhileShown shown={view === 'telegrams'}>
          <Telegrams />
        </WhileShown>
        <WhileShown shown={view === 'addresses'}>
          <Addresses />
        </WhileShown>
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
    </div>
  );
}
