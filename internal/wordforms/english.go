package wordforms

import "strings"

// stopWords are English function words. "May" is left out for the month's sake.
var stopWords = func() map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(`
		a an the this that these those some any each every all both either neither such other another
		i me my mine myself we us our ours ourselves you your yours yourself yourselves
		he him his himself she her hers herself it its itself they them their theirs themselves
		what which who whom whose when where why how
		am is are was were be been being do does did doing have has had having
		can cannot could shall should will would might must
		about above after against among at before below between by down during for from in into
		of off on onto out over through to under until up upon with within without
		and or but nor so if than then because as while whether though although
		not no there here also just very too only again more most much many
		and/or e.g i.e`) {
		set[word] = true
	}
	return set
}()

// irregular maps the forms that no suffix rule reaches to their base, so that
// "what did she buy" finds "she bought". Forms that are as often another word
// (left, saw, bit, rose, ground, lay, led, lit, shot) are left out.
var irregular = func() map[string]string {
	bases := map[string]string{}
	for family := range strings.FieldsSeq(`
		arise,arose,arisen awake,awoke,awoken beat,beaten become,became begin,began,begun bend,bent
		bite,bitten bleed,bled blow,blew,blown break,broke,broken breed,bred bring,brought build,built
		burn,burnt buy,bought catch,caught choose,chose,chosen come,came creep,crept deal,dealt dig,dug
		draw,drew,drawn dream,dreamt drink,drank,drunk drive,drove,driven eat,ate,eaten fall,fell,fallen
		feed,fed feel,felt fight,fought find,found flee,fled fly,flew,flown forbid,forbade,forbidden
		forget,forgot,forgotten forgive,forgave,forgiven freeze,froze,frozen get,got,gotten give,gave,given
		go,goes,went,gone grow,grew,grown hang,hung hear,heard hide,hid,hidden hold,held keep,kept
		kneel,knelt know,knew,known leap,leapt learn,learnt lend,lent lose,lost make,made mean,meant
		meet,met overcome,overcame pay,paid rebuild,rebuilt rewrite,rewrote,rewritten ride,rode,ridden
		ring,rang rise,risen run,ran say,said see,seen seek,sought sell,sold send,sent shake,shook,shaken
		shine,shone show,shown shrink,shrank,shrunk sing,sang,sung sink,sank,sunk sit,sat sleep,slept
		slide,slid speak,spoke,spoken spend,spent spin,spun stand,stood steal,stole,stolen stick,stuck
		sting,stung strike,struck swear,swore,sworn sweep,swept swim,swam,swum swing,swung take,took,taken
		teach,taught tear,tore,torn tell,told think,thought throw,threw,thrown undergo,underwent,undergone
		understand,understood wake,woke,woken wear,wore,worn weep,wept win,won withdraw,withdrew,withdrawn
		write,wrote,written
		child,children foot,feet goose,geese knife,knives man,men mouse,mice shelf,shelves tooth,teeth
		wife,wives wolf,wolves woman,women`) {
		forms := strings.Split(family, ",")
		for _, form := range forms[1:] {
			bases[form] = forms[0]
		}
	}
	return bases
}()
