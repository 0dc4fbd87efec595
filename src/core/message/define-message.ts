import { check, checkKeys, checkName, checkOptional } from '../base/checks.js';
import { checkLevel, type Level } from '../types/levels.js';
import type { Message, MessageInput } from '../types/message.js';

export interface MessageOptions<Data = void> {
  code: string;
  level?: Level;
  text: string | ((data: Data) => string);
  internal?: boolean;
}

export interface MessageDefinition<Data = void> {
  (data: Data): MessageInput & { code: string; level: Level; data: Data };
  readonly code: string;
  readonly level: Level;
  /** Whether a message has this definition's code. */
  matches(message: Pick<Message, 'code'>): boolean;
}

/**
 * Makes a typed factory for one kind of message, which tests can match on.
 *
 * @example
 * const Duplicate = defineMessage({ code: 'duplicate', level: 'warn', text: (data: { sku: string }) => `${data.sku} is used twice` });
 * CurrentScope.pushMessage(Duplicate({ sku: 'A-1' }));
 */
export function defineMessage<Data = void>(options: MessageOptions<Data>): MessageDefinition<Data> {
  checkKeys('defineMessage', options, ['code', 'level', 'text', 'internal']);
  const { code, level = 'info', text, internal } = options;
  checkName('defineMessage', 'code', code);
  checkLevel('defineMessage', level);
  checkOptional('defineMessage', 'internal', internal, 'boolean');
  check(
    'defineMessage',
    typeof text === 'string' || typeof text === 'function',
    'text',
    'a string or a function',
    text,
  );

  const create = (data: Data): ReturnType<MessageDefinition<Data>> => {
    try {
      return { code, level, data, internal, text: typeof text === 'string' ? text : text(data) };
    } catch (error) {
      // The factory runs as the argument of a push, and a push must not break the job.
      return { code, level, data, internal, text: code, error };
    }
  };
  return Object.assign(create, { code, level, matches: (message: Pick<Message, 'code'>) => message.code === code });
}
