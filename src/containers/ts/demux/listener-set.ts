/** A typed event emitter for hot paths: an event that has no listener costs one test for undefined. */

type Handler = (a: unknown, b: unknown, c: unknown, d: unknown, e: unknown) => void;

export class ListenerSet<Listener extends object, Event extends keyof Listener = keyof Listener> {
  readonly all: Listener[] = [];
  /** For each event, a function that calls its listeners in the order in which they were added. */
  readonly emit: Partial<Pick<Listener, Event>>;
  private readonly events: readonly Event[];

  constructor(events: readonly Event[]) {
    this.events = events;
    this.emit = Object.fromEntries(events.map((event) => [event, undefined])) as Partial<Pick<Listener, Event>>;
  }

  add(...listeners: Listener[]): void {
    this.all.push(...listeners);
    const emit = this.emit as Record<Event, Handler | undefined>;
    for (const event of this.events) {
      const handlers = this.all.flatMap((listener) => (listener[event] as Handler | undefined)?.bind(listener) ?? []);
      emit[event] = handlers.length > 1 ? inTurn(handlers) : handlers[0];
    }
  }
}

function inTurn(handlers: readonly Handler[]): Handler {
  return (a, b, c, d, e) => {
    for (let i = 0; i < handlers.length; i++) handlers[i](a, b, c, d, e);
  };
}
