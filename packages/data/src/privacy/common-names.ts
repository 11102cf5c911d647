/** Common names from many countries, listed by a language model, in lower case and without accents. */

export const GIVEN_NAMES = `
aaron abdul abigail adam adrian agnieszka ahmed ahmad aiden aisha akira alan albert alberto
alejandro alessandro alex alexander alexandra alexis alfred ali alice alicia alison amanda amelia
amir amit amy ana ananya anders andre andrea andreas andrew andrzej angela anil anita anja ann
anna anne anthony antoine antonio arjun arthur ashley astrid ava ayse barbara barry beatriz ben
benjamin bernard beth betty beverly bill billy bjorn bo bob bobby bonnie brad brandon brenda brian
brittany bruce bruno bryan camille carl carla carlos carmen carol caroline carolyn catherine
cecilia charles charlie charlotte cheryl chiara chloe chris christian christina christine
christopher cindy claire clara claudia colin connor craig crystal cynthia dan dana daniel daniela
danielle darren dave david dawn deborah debra deepak denise dennis derek diana diane diego dieter
dmitri dominic donald donna doris dorothy douglas dylan ed eduardo edward elena eli elijah
elizabeth ella ellen emeka emil emily emma emre eric erica erik erin ethan eugene eva eve evelyn
fatima fatma fay felix fernando fiona florian frances francesca francesco francisco francois frank
fred gabriel gabriela gary george gerald gina giovanni giulia giuseppe gloria grace greg gregory
gus hal hana hannah hans harold harry hassan heather heidi helen helga henry hiroshi hugo hussein
ian ibrahim igor ines ingrid irene irina isaac isabel isabella ivan jack jacob jacqueline jacques
jakub james jamie jan jane janet janice jason javier jean jeff jeffrey jennifer jenny jens jeremy
jerry jesse jessica jill jim jing joan joanna joao joe joel johan johannes john jon jonas jonathan
jorge jose joseph joshua joyce juan judith judy julia julian julie jun jurgen justin karen karl
katarzyna kate katherine kathleen kathryn katie kayla keith kelly ken kenji kenneth kevin kim
kimberly klaus krzysztof kwame kyle larry lars laura lauren lawrence layla lea lena leo leon liam
lily linda lisa logan lori louis louise luca lucas lucia lucy luis lukas luke manuel marc marco
marcus margaret maria marie marilyn mario mark marta martha martin mary maryam mateo matt matteo
matthew max maya megan mehmet mei melanie melissa mia michael michel michelle miguel mike ming
mohamed mohammad mohammed monica monika muhammad mustafa nadia nancy natalia natalie natasha
nathan neha neil ngozi nicholas nick nicolas nicole nina noah nora olga oliver olivia omar oscar
pablo pamela paolo patricia patrick paul paula pedro peter petra philip philippe pierre piotr
pooja priya rachel rafael rahul raj rajesh ralph randy ravi raymond rebecca ricardo richard rita
robert roberto roger rohan ronald rosa roy russell ruth ryan sabine sally sam samantha samuel
sandra sanjay sara sarah scott sean sebastian sergei sergio sharon shawn shirley silvia simon
sofia sophia sophie stefan stephanie stephen steve steven sue sunil susan susanne sven takashi
tamara tanya tara teresa terry theresa thomas tiffany tim timothy tina todd tom tomasz tony tracy
tyler ursula valentina valerie vanessa vera victor victoria vijay vincent vladimir walter wayne
wei wendy william wolfgang xin yan yuki yusuf zachary zainab zoe`;

export const SURNAMES = `
adams ahmed allen alvarez anderson andersson bailey baker becker bennett bernard bianchi campbell
carter chan chavez chen choi clark collins cooper cruz davies davis diaz doe dubois dupont edwards
evans fernandez ferrari fischer flores garcia gomez gonzalez gupta gutierrez hansen harris
hernandez hoffmann huang hughes ivanov jackson jansen jensen johansson johnson jones kaya kelly
khan kim kowalski kumar lee lewis li lin liu lopez martin martinez meyer miller mitchell moore
morales morgan morris muller murphy nelson nguyen nielsen novak nowak okafor oliveira ortiz parker
patel pereira perez peterson petrov phillips ramirez reyes richardson rivera roberts robinson
rodriguez rogers rossi russo sanchez santos sato schmidt schneider schulz shah sharma silva singh
smith stewart sullivan suzuki takahashi tanaka taylor thomas thompson torres tran turner wagner
walker wang watson weber williams wilson wong wright wu yang yilmaz zhang zhao`;
