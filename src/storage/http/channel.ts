/**
 * Cores read synchronously, and `fetch` does not. So a remote input is checked on a thread of its own, which sleeps while
 * it waits for bytes. The thread that started it does the fetching, and stays free. These are the two ends.
 */

import { type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import { HevcSignalError } from '../../errors.ts';
import { type Order, type Piece, Transfer, type TransferSetting } from './transfer.ts';

export interface Channel {
  port: MessagePort;
  /** In shared memory: the number of answers so far, on which the checking thread sleeps. */
  answers: Int32Array;
}

type Question = { id: number; order: Order | 'next' | 'cancel' };
type Answer = { id: number; piece?: Piece; failure?: string };

/** Fetches what the other end orders. Returns the function that ends every transfer, and the channel. */
export function serveOrders({ port, answers }: Channel, setting: TransferSetting): () => void {
  const transfers = new Map<number, Transfer>();
  port.on('message', async ({ id, order }: Question) => {
    if (typeof order === 'object') transfers.set(id, new Transfer(order, setting));
    const transfer = transfers.get(id) as Transfer;
    if (order === 'cancel') {
      transfers.delete(id);
      return transfer.cancel();
    }
    const answer: Answer = await transfer.next().then(
      (piece) => ({ id, piece }),
      ({ message }: Error) => ({ id, failure: message }),
    );
    port.postMessage(answer, answer.piece ? [answer.piece.bytes.buffer as ArrayBuffer] : []);
    Atomics.add(answers, 0, 1);
    Atomics.notify(answers, 0);
  });
  return () => {
    port.close();
    for (const transfer of transfers.values()) transfer.cancel();
  };
}

/** A transfer as the checking thread sees it. Its first piece is fetched from the start, and each other when it is taken. */
export interface Delivery {
  take(): Piece;
  cancel(): void;
}

export type Fetcher = (order: Order) => Delivery;

export function fetcherOn({ port, answers }: Channel): Fetcher {
  /** For each transfer that has not been cancelled: the answer that has come and has not been taken. */
  const inbox = new Map<number, Answer | undefined>();
  const ask = (question: Question): void => port.postMessage(question);
  const receive = (): void => {
    const count = Atomics.load(answers, 0);
    const answer: Answer | undefined = receiveMessageOnPort(port)?.message;
    if (!answer) Atomics.wait(answers, 0, count);
    else if (inbox.has(answer.id)) inbox.set(answer.id, answer);
  };
  let ids = 0;
  return (order) => {
    const id = ids++;
    let taken = 0;
    inbox.set(id, undefined);
    ask({ id, order });
    return {
      take() {
        if (taken++ > 0) ask({ id, order: 'next' });
        while (!inbox.get(id)) receive();
        const { piece, failure } = inbox.get(id) as Answer;
        inbox.set(id, undefined);
        if (!piece) throw new HevcSignalError('IO', failure as string);
        return piece;
      },
      cancel() {
        if (inbox.delete(id)) ask({ id, order: 'cancel' });
      },
    };
  };
}
