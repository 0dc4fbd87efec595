import { defineDisabler } from 'scopebus';

// Each disabler has one purpose, so a caller turns off exactly what it means to.
const EventDisabler = defineDisabler('item-events');
const ProcessorDisabler = defineDisabler('item-processors');

async function saveItem(title: string): Promise<void> {
  const stored = ProcessorDisabler.isActive ? title : title.trim().toUpperCase();
  await Promise.resolve();
  console.log(`saved "${stored}", ${EventDisabler.isActive ? 'no event' : 'event raised'}`);
}

await saveItem(' edit ');

// A bulk import wants clean data, but not a thousand notifications.
await EventDisabler.run(() => saveItem(' import '));

// A restore wants the data exactly as it was.
await EventDisabler.run(() => ProcessorDisabler.run(() => saveItem(' restore ')));

// Work that outlives the block gets the protections back.
EventDisabler.run(() => {
  setTimeout(() => saveItem(' follow-up '));
});
