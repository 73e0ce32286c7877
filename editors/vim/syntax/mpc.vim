" Vim syntax for empcc's .mpc files.
scriptencoding utf-8
if exists('b:current_syntax')
  finish
endif

" Keywords are contextual, so each is matched only where it is one. Of two matches at the same
" place, the later wins.
let s:start = '\%(\%(^\|[;{}]\|\*/\|\<terminal\)\s*\)\@40<='
let s:notName = '\>\%(\s*[=*/^,)]\)\@!'

function! s:Statement(group, words) abort
  execute 'syntax match' a:group '#' . s:start . '\%(' . join(split(a:words), '\|') . '\)' . s:notName . '#'
endfunction

syntax match mpcFunction /\<\%(ref\|delta\|prev\|quad\|sum\|diag\|eye\|zeros\|ones\|sqrt\|exp\|log\|sin\|cos\|tan\|abs\|min\|max\|array\|inv\|blkdiag\|mean\|v\)\ze\s*(/
syntax match mpcClause /\%(\%(\w\|[])%']\|[^\x00-\x7f]\)\s\+\)\@40<=\%(in\|set\|gain\|offset\|soft\|at\|step\|steps\|to\|over\|source\|series\|noise\|rms\|preview\)\>\ze\%(\s\+[^ =*/^]\|[([{]\)/
syntax match mpcClause /\%(\<blocking\s\+\|:\s*\)\@40<=matrix\>/
syntax match mpcClause /\%(\<start\s\+\)\@40<=off\ze\s*[,;]/
syntax match mpcConstant /\<\%(pwm\|lqr\|invariant\|pi\|inf\)\>/
call s:Statement('mpcBlock', 'plant controller circuit scenario part netlist')
call s:Statement('mpcInclude', 'import')
call s:Statement('mpcDeclaration', 'let state input disturbance output reference tune')
call s:Statement('mpcStatement', 'der next estimate sample horizon blocking target minimize constrain terminal domain')
call s:Statement('mpcStatement', 'limit ramp integrate observe latency')
call s:Statement('mpcStatement', 'inductor capacitor resistor switch load')
call s:Statement('mpcStatement', 'supply resistors capacitors sense drive use modulator stage hold unit pins')
call s:Statement('mpcStatement', 'duration band delay start sweep at set noise expect')
syntax match mpcOperator /+-\|±\|[<>=]=\|[≤≥]/
syntax match mpcNumber /\%(\<\d\+\.\=\d*\|\.\d\+\)\%([eE][-+]\=\d\+\)\=\%(%\|[[:alnum:]µμΩΩ°]*\)/
syntax match mpcString /"[^"]*"/
syntax match mpcComment #//.*# contains=@Spell
syntax region mpcComment start=#/\*# end=#\*/# contains=@Spell
syntax sync ccomment mpcComment

highlight default link mpcBlock Structure
highlight default link mpcInclude Include
highlight default link mpcDeclaration Type
highlight default link mpcStatement Statement
highlight default link mpcClause Keyword
highlight default link mpcFunction Function
highlight default link mpcConstant Constant
highlight default link mpcOperator Operator
highlight default link mpcNumber Number
highlight default link mpcString String
highlight default link mpcComment Comment

let b:current_syntax = 'mpc'
