/** Everyday requests, which a model answers to make a head's training text. They are in English. */
import type { Random } from "@tracta/core";

const list = (text: string): string[] => text.split(/\s*[|\n]\s*/).filter(Boolean);

const FILLERS: Readonly<Record<string, readonly string[]>> = {
  topic: list(`
    gravity | vaccines | inflation | democracy | evolution | machine learning | the internet
    climate change | black holes | the Roman Empire | the French Revolution | jazz | earthquakes
    the immune system | solar power | the stock market | encryption | DNA | the water cycle
    renewable energy | social media | the Renaissance | electric cars | meditation | recycling
    ancient Egypt | the human brain | globalisation | cloud computing | probability | calculus
    antibiotics | the Cold War | coral reefs | modern art | supply and demand | free speech
    magnetism | the solar system | remote work | public transport | nutrition | databases
    the printing press | artificial intelligence | taxes | chess | migration | nuclear power
    operating systems | the Olympic Games | poetry | philosophy | farming | advertising | memory
    chemical reactions | human rights | the Industrial Revolution | weather forecasts | insurance
    quantum physics | video games | online privacy | architecture | languages | bacteria | tourism
    the United Nations | classical music | statistics | robots | friendship | leadership | cinema
    deserts | glaciers | the heart | elections | trade | mental health | space travel | education`),
  task: list(`
    learn a new language | save money | prepare for a job interview | bake bread | sleep better
    plan a wedding | start running | write an essay | grow tomatoes | reduce stress | buy a house
    train a puppy | make new friends | study for an exam | start a small business | paint a room
    give a presentation | cook rice | lose weight | take good photographs | learn to code
    organise a kitchen | ask for a raise | play the guitar | build a website | quit smoking
    pack for a trip | manage my time | choose a laptop | write a resume | make pancakes
    clean an oven | run a meeting | read more books | protect my passwords | move to a new city
    teach a child to read | make a budget | resolve a conflict | brew coffee | back up my files
    eat more vegetables | use less electricity | learn to swim | care for a cat | debug a program`),
  character: list(`
    a robot | an old sailor | a curious child | a dragon | a detective | a lost dog | a teacher
    an astronaut | a young queen | a baker | a time traveller | two sisters | a farmer | a wizard
    a shy musician | a fox | a doctor | a painter | a pirate | an inventor | a ghost | a gardener`),
  scene: list(`
    the sea | autumn | a storm | the moon | a busy market | a forest | winter | a long journey
    home | a river | the city at night | a sunrise | love | a garden | a mountain village | hope`),
  place: list(`
    Japan | Brazil | Paris | Kenya | Canada | India | Italy | Australia | New York | Mexico
    Norway | China | London | Egypt | Greece | Peru | Germany | Thailand | Spain | California`),
  person: list(`
    my manager | a customer | my teacher | a colleague | an old friend | my team | a supplier
    my doctor | a new employee | my grandmother | a hiring manager | the city council`),
  purpose: list(`
    ask for a day off | apologise for a delay | say thank you | arrange a meeting | cancel an order
    ask for advice | share good news | complain about a service | decline an invitation
    follow up on an application | introduce myself | ask for more time on a project`),
  language: list("Python | Python | Python | JavaScript | Java | C++ | Go | Rust"),
  program: list(`
    sorts a list of numbers | finds the largest item of a list | counts the words in a text
    computes a factorial | merges two sorted lists | removes duplicates from a list
    reads a file line by line | performs a binary search | sums the even numbers of a list
    converts Celsius to Fahrenheit | checks whether a word is a palindrome | validates an email address
    returns the first n Fibonacci numbers | computes the average of a list | flattens a nested list`),
  business: list(`
    a coffee shop | a fitness app | a pair of headphones | a bookshop | a water bottle | a hotel
    an online course | a smart watch | a charity run | a backpack | a restaurant | a board game`),
  number: Array.from({ length: 58 }, (_, at) => String(at + 2)),
  count: list("two | three | three | four | five | five | some | a few"),
};

const FORMS = list(`
  Explain {topic} in simple terms. | What should I know about {topic}? | Tell me about {topic}.
  Why do people care about {topic}? | Give a short history of {topic}.
  Describe {topic} to a ten-year-old. | What are the pros and cons of {topic}?
  What is the difference between {topic} and {topic}? | How does {topic} affect {topic}?
  List {count} facts about {topic}. | Write a paragraph about {topic}. | Define {topic}.
  Summarize the main ideas of {topic}. | What are common misconceptions about {topic}?
  Why is {topic} important? | How does {topic} work? | What is the future of {topic}?
  I have to give a talk on {topic} next week. Can you outline it for me?
  Compare {topic} and {topic}. | What causes problems with {topic}, and what can be done?
  How do I {task}? | What is the best way to {task}? | Give me {count} tips to {task}.
  I want to {task}, but I don't know where to start. Any advice? | Why is it hard to {task}?
  What mistakes should I avoid when I {task}? | Make a step-by-step plan to {task}.
  Can you help me {task}? | What do I need in order to {task}? | Suggest {count} ways to {task}.
  Write a short story about {character}. | Tell a story in which {character} meets {character}.
  Write a dialogue between {character} and {character}. | Write a poem about {scene}.
  Describe {scene} through the eyes of {character}. | Describe {scene} in a few sentences.
  What should I see in {place}? | Plan a weekend in {place}. | What is {place} known for?
  Describe the food and culture of {place}. | How does life in {place} differ from life in {place}?
  Write an email to {person} to {purpose}. | Draft a polite message to {person} to {purpose}.
  Rewrite this more formally: "hey, I need to {purpose}, and I also want to {task}."
  Write a {language} function that {program}. | Explain how to write a program that {program}.
  Write an advertisement for {business}. | Suggest {count} names for {business}, and explain each.
  Write a review of {business}. | What is {number} times {number}? Show your work.
  A shop sells {number} boxes a day at {number} dollars each. How much does it earn in {number} days?
  Solve for x: {number}x + {number} = {number}.`);

export function drawInstruction(random: Random): string {
  const pick = (items: readonly string[]): string => items[random.integer(items.length)];
  return pick(FORMS).replace(/\{(\w+)\}/g, (_, name: string) => pick(FILLERS[name]));
}
