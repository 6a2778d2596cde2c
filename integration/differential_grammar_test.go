package integration

import (
	"math/rand/v2"
	"strconv"
	"strings"
)

// dataCommands has one form to a line. A lower-case word is drawn from the pool of that name; a|b is
// a choice; commas join words; a trailing ? makes a part optional, and + repeats it.
const dataCommands = `
	SET str value NX|XX? GET? EX,ttl|PXAT,when|KEEPTTL?
	SETNX|GETSET|APPEND str value
	SETEX|PSETEX str ttl value
	GET|GETDEL|STRLEN|INCR|DECR|BITCOUNT str
	GETEX str EX,ttl|PERSIST|PXAT,when?
	MSET|MSETNX str,value+
	MGET|DEL|UNLINK|EXISTS|TOUCH key+
	INCRBY|DECRBY str integer
	INCRBYFLOAT str score
	GETRANGE|SUBSTR|BITCOUNT str index index
	SETRANGE str offset value
	LCS str str LEN|IDX? WITHMATCHLEN?
	SETBIT str offset 0|1
	GETBIT str offset
	BITPOS str 0|1 index,index,BIT|index?
	BITOP AND|OR|XOR|NOT str str+
	BITFIELD str OVERFLOW,SAT? GET,field,offset|SET,field,offset,integer|INCRBY,field,offset,integer+
	BITFIELD_RO str GET,field,offset+
	PFADD hll member+
	PFCOUNT|PFMERGE hll+
	TYPE|PERSIST|TTL|PTTL|EXPIRETIME|PEXPIRETIME key
	EXPIRE|PEXPIRE key ttl NX|XX?
	EXPIREAT|PEXPIREAT key when NX|XX?
	RENAME|RENAMENX key key
	COPY key key DB,db? REPLACE?
	MOVE key db
	SWAPDB db db
	SELECT db
	DBSIZE|RANDOMKEY
	FLUSHDB|FLUSHALL NONSENSE
	KEYS pattern
	SCAN 0 MATCH,pattern? COUNT 1000
	DUMP missing
	RESTORE key 0 payload REPLACE?
	SORT list LIMIT,index,index? GET,#? DESC? ALPHA STORE,list?
	SORT_RO zset|set DESC? LIMIT,index,index? ALPHA
	LPUSH|RPUSH|LPUSHX|RPUSHX list value+
	RPUSH list member+
	LPOP|RPOP list index?
	LLEN list
	LINDEX list index
	LRANGE|LTRIM list index index
	LSET|LREM list index member
	LINSERT list BEFORE|AFTER member value
	LPOS list member RANK,1|RANK,-2? COUNT,index? MAXLEN,index?
	RPOPLPUSH list list
	LMOVE list list LEFT|RIGHT LEFT|RIGHT
	LMPOP 2 list list LEFT|RIGHT COUNT,index?
	BLPOP|BRPOP list+ 0
	BRPOPLPUSH list list 0
	BLMOVE list list LEFT|RIGHT LEFT|RIGHT 0
	BLMPOP 0 2 list list LEFT|RIGHT COUNT,index?
	SADD|SREM|SMISMEMBER set member+
	SADD set integer+
	SCARD|SMEMBERS set
	SISMEMBER set member
	SPOP|SRANDMEMBER set 1000
	SMOVE set set member
	SINTER|SUNION|SDIFF|SINTERSTORE|SUNIONSTORE|SDIFFSTORE set+
	SINTERCARD 2 set set LIMIT,index?
	SSCAN set 0 COUNT 1000
	HSET|HMSET hash member,value+
	HSETNX hash member value
	HGET|HEXISTS|HSTRLEN hash member
	HDEL|HMGET hash member+
	HLEN|HKEYS|HVALS|HGETALL hash
	HINCRBY hash member integer
	HINCRBYFLOAT hash member score
	HRANDFIELD hash 1000
	HSCAN hash 0 COUNT 1000
	ZADD zset NX|XX? GT|LT? CH? INCR? score,member+
	ZADD zset score,member+
	ZINCRBY zset score member
	ZREM|ZMSCORE zset member+
	ZSCORE|ZRANK|ZREVRANK zset member
	ZCARD zset
	ZCOUNT|ZREMRANGEBYSCORE zset bound bound
	ZRANGEBYSCORE|ZREVRANGEBYSCORE zset bound bound WITHSCORES? LIMIT,index,index?
	ZRANGE|ZREVRANGE zset index index WITHSCORES?
	ZRANGE zset bound bound BYSCORE REV? LIMIT,offset,index?
	ZRANGESTORE zset zset index index REV?
	ZREMRANGEBYRANK zset index index
	ZADD lex 0,member+
	ZLEXCOUNT|ZREMRANGEBYLEX|ZRANGEBYLEX|ZREVRANGEBYLEX lex edge edge
	ZPOPMIN|ZPOPMAX zset offset?
	BZPOPMIN|BZPOPMAX zset+ 0
	ZMPOP 2 zset zset MIN|MAX COUNT,index?
	BZMPOP 0 2 zset zset MIN|MAX
	ZUNION|ZINTER 2 zset zset|set WEIGHTS,score,score? AGGREGATE,MIN|AGGREGATE,MAX? WITHSCORES?
	ZUNIONSTORE|ZINTERSTORE|ZDIFFSTORE zset 2 zset zset|set
	ZDIFF|ZINTERCARD 2 zset zset
	ZRANDMEMBER zset 1000
	ZSCAN zset 0 COUNT 1000
	GEOADD geo NX|XX? CH? degrees,degrees,member+
	GEOHASH|GEOPOS geo member+
	GEODIST geo member member km?
	GEORADIUS|GEORADIUS_RO geo degrees degrees 3000 km WITHDIST?
	GEORADIUSBYMEMBER|GEORADIUSBYMEMBER_RO geo member 3000 km
	GEOSEARCH geo FROMLONLAT degrees degrees BYBOX 4000 3000 km WITHHASH?
	GEOSEARCHSTORE geo geo FROMMEMBER member BYRADIUS 2000 km
	XADD stream NOMKSTREAM? MAXLEN,offset|MINID,id? rising member,value+
	XADD stream rising member,value+
	XLEN stream
	XDEL stream id+
	XTRIM stream MAXLEN,offset|MINID,id
	XRANGE|XREVRANGE stream -|+|id -|+|id COUNT,index?
	XREAD COUNT,offset? STREAMS stream id|$
	XGROUP CREATE stream group 0|$ MKSTREAM?
	XGROUP CREATECONSUMER|DELCONSUMER stream group consumer
	XGROUP SETID stream group 0|$
	XGROUP DESTROY stream group
	XREADGROUP GROUP group consumer COUNT,offset? NOACK? STREAMS stream >|0
	XACK stream group id+
	XPENDING stream group
	XCLAIM stream group consumer 0 id+ JUSTID?
	XAUTOCLAIM stream group consumer 0 0 COUNT,offset? JUSTID?
	XSETID stream rising
	XINFO STREAM|GROUPS missing
	OBJECT FREQ|ENCODING missing
	MEMORY USAGE missing
	EVAL|EVAL_RO script 2 key key value
	EVALSHA|EVALSHA_RO value 0
	FCALL|FCALL_RO swap 2 str str`

const swapLibrary = "#!lua name=swaps\nredis.register_function('swap', function(keys) " +
	"return redis.call('set', keys[1], redis.call('get', keys[2]) or 'none', 'get') end)"

// generator draws commands from dataCommands. Scores are sums of powers of two, which every version
// prints alike, and expiry times lie far in the future, so that no reply depends on the clock.
type generator struct {
	*rand.Rand
	forms  [][]string
	pools  map[string][]string
	lastID int
}

func newGenerator(seed uint64, payloads []string) *generator {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 0)), pools: map[string][]string{
		"value":   {"", "a", "b", "7", "-3", "0", "007", "\x01\x00\xff\r\n", "9223372036854775807", strings.Repeat("long", 20)},
		"member":  {"", "a", "b", "c", "d", "1", "2", "-5", "\x02\x00\xff", strings.Repeat("m", 70)},
		"integer": {"0", "1", "-1", "5", "70000", "9223372036854775807", "-9223372036854775807", "9223372036854775808", "x"},
		"index":   {"0", "0", "1", "2", "3", "-1", "-1", "-2", "100", "-100", "4294967296", "1.5"},
		"offset":  {"1", "2", "3", "9", "100", "x"},
		"score":   {"1", "2", "-1.5", "0.25", "1e3", "inf", "nan", "x"},
		"bound":   {"-inf", "+inf", "1", "(1", "2", "(1000", "nan"},
		"edge":    {"-", "+", "[a", "(c", "[", "b"},
		"ttl":     {"100000000", "x"}, "when": {"4000000000000", "x"},
		"field":   {"u8", "i5", "i64", "u63", "u64"},
		"degrees": {"10.5", "13", "-2.25", "20", "200"},
		"id":      {"0", "3-1", "10", "25-1", "60", "x"},
		"db":      {"0", "0", "1", "99"}, "pattern": {"*", "s*", "*[12]"},
		"group": {"g", "h"}, "consumer": {"c", "d"}, "payload": append(payloads, "damaged"),
		"script": {
			"return {redis.call('type', KEYS[1]), redis.pcall('llen', KEYS[2]), 3.7, true, false, ARGV[1]}",
			"return cjson.encode({redis.call('exists', KEYS[1], KEYS[2]), bit.bxor(#ARGV[1], 5)})",
			"return redis.call('del', KEYS[1]) + redis.call('copy', KEYS[2], KEYS[1] .. '-copy')",
		},
	}}
	for _, kind := range strings.Fields("str list set hash zset stream") {
		g.pools[kind] = []string{kind + "1", kind + "2", kind + "3"}
		g.pools["key"] = append(g.pools["key"], g.pools[kind]...)
	}
	g.pools["hll"], g.pools["geo"] = []string{"hll1", "hll2"}, []string{"geo1", "geo2"}
	for line := range strings.Lines(strings.TrimSpace(dataCommands)) {
		g.forms = append(g.forms, strings.Fields(line))
	}
	return g
}

func (g *generator) pick(choices []string) string { return choices[g.IntN(len(choices))] }

// next sometimes spoils the command: a key of any type, or a word too few or too many.
func (g *generator) next() (args []string) {
	for _, part := range g.forms[g.IntN(len(g.forms))] {
		times := 1
		if repeated, found := strings.CutSuffix(part, "+"); found && !strings.HasSuffix(repeated, "|") {
			part, times = repeated, 1+g.IntN(4)
		} else if optional, found := strings.CutSuffix(part, "?"); found {
			part, times = optional, g.IntN(2)
		}
		for range times {
			for word := range strings.SplitSeq(g.pick(strings.Split(part, "|")), ",") {
				args = append(args, g.expand(word))
			}
		}
	}
	switch g.IntN(40) {
	case 0:
		args = append(args, "extra")
	case 1:
		args = args[:min(len(args), 1)]
	}
	if args[0] == "FLUSHDB" || args[0] == "FLUSHALL" {
		return g.rarelyValid(args)
	}
	return args
}

// rarelyValid lets data build up between flushes.
func (g *generator) rarelyValid(flush []string) []string {
	if g.IntN(8) == 0 {
		return flush[:1]
	}
	return []string{flush[0], "NONSENSE"}
}

func (g *generator) expand(word string) string {
	pool, isPool := g.pools[word]
	switch {
	case word == "rising":
		g.lastID++
		return strconv.Itoa(g.lastID) + "-1"
	case !isPool:
		return word
	case pool[0] == word+"1" && len(pool) == 3 && g.IntN(15) == 0:
		return g.pick(g.pools["key"])
	}
	return g.pick(pool)
}
